-- Edits the file `arg[1]` as a user would, and prints what Neovim showed, as JSON.
-- `arg[2]` is a folder into which the tree-sitter parser is installed. The runtime path has editors/vim.
local seen = {}
local function wait_for(what, condition)
  assert(vim.wait(120000, condition, 10), "timed out waiting for " .. what)
end
local function go_to(pattern)
  assert(vim.fn.search(pattern, "cw") > 0, pattern)
  return vim.fn.line("."), vim.fn.col(".")
end

vim.lsp.enable("ngr")
vim.cmd.edit(vim.fn.fnameescape(arg[1]))
local buffer = vim.api.nvim_get_current_buf()
seen.filetype, seen.commentstring = vim.bo.filetype, vim.bo.commentstring
local row, column = go_to([[\<edge\>]])
seen.syntax = vim.fn.synIDattr(vim.fn.synID(row, column, 1), "name")

wait_for("diagnostics", function() return #vim.diagnostic.get(buffer) > 0 end)
local first = vim.diagnostic.get(buffer)[1]
seen.underlined = vim.api.nvim_buf_get_text(buffer, first.lnum, first.col, first.end_lnum, first.end_col, {})[1]
vim.api.nvim_win_set_cursor(0, { first.lnum + 1, first.col })
vim.lsp.buf.code_action({ apply = true })
wait_for("the quick fix", function() return #vim.diagnostic.get(buffer) == 0 end)

go_to([[\<upright\.]])
local client = vim.lsp.get_clients({ bufnr = buffer })[1]
local position = vim.lsp.util.make_position_params(0, client.offset_encoding)
seen.hover = client:request_sync("textDocument/hover", position, 120000, buffer).result.contents.value

vim.lsp.buf.rename("post")
wait_for("the rename", function() return vim.fn.search("upright", "nw") == 0 end)
vim.cmd("silent normal! gg=G")
seen.text = table.concat(vim.api.nvim_buf_get_lines(buffer, 0, -1, true), "\n") .. "\n"

vim.opt.runtimepath:append(arg[2])
vim.treesitter.start(buffer)
seen.has_error_node = vim.treesitter.get_parser(buffer):parse()[1]:root():has_error()
row, column = go_to([[: \zsline]])
seen.capture = vim.treesitter.get_captures_at_pos(buffer, row - 1, column - 1)[1].capture

vim.bo.modified = false
vim.lsp.buf.definition()
wait_for("the definition", function() return vim.api.nvim_get_current_buf() ~= buffer end)
seen.definition = { vim.fn.expand("%:t"), vim.fn.getline(".") }

client:stop()
io.stdout:write(vim.json.encode(seen))
