" Indents as `ngrc fmt` does: one step for each open block, and one for a statement that is carried on.
if exists('b:did_indent')
  finish
endif
let b:did_indent = 1

setlocal indentexpr=NgrIndent(v:lnum) indentkeys=0},!^F,o,O autoindent
let b:undo_indent = 'setlocal indentexpr< indentkeys< autoindent<'

function! s:Code(number) abort
  return trim(substitute(getline(a:number), '"[^"]*"\|#.*', '\=submatch(0)[0] ==# "#" ? "" : "_"', 'g'))
endfunction

function! s:Balance(text, openers, closers) abort
  return strlen(substitute(a:text, '[^' . a:openers . ']', '', 'g'))
        \ - strlen(substitute(a:text, '[^' . a:closers . ']', '', 'g'))
endfunction

function! NgrIndent(number) abort
  " A line of code that starts in the first column is outside every block, so the count starts there.
  let l:first = max([a:number - 1, 1])
  while l:first > 1 && getline(l:first) !~# '^\a'
    let l:first -= 1
  endwhile
  let l:before = trim(join(map(range(l:first, a:number - 1), 's:Code(v:val)')))
  let l:steps = s:Balance(l:before, '{', '}')
  if s:Code(a:number) =~# '^}'
    let l:steps -= 1
  elseif l:before =~# ',$' || s:Balance(l:before, '([', '])') > 0
    let l:steps += 1
  endif
  return max([l:steps, 0]) * shiftwidth()
endfunction
