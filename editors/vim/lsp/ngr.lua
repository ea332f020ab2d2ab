-- Neovim 0.11 and later read this on `vim.lsp.enable("ngr")`.
return {
  cmd = { "ngrc", "lsp" },
  filetypes = { "ngr" },
  root_markers = { ".git" },
}
