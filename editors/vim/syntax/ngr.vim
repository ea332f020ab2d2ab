" Highlighting for network grammars. A word is a keyword only where one is expected, so these are all
" matches and not `syntax keyword`. Of two matches that start together, the later one wins.
if exists('b:current_syntax')
  finish
endif

syntax case match
syntax iskeyword @,48-57,_,192-255

" A word is a name if it touches the punctuation of an edge's end.
function! s:Words(group, words) abort
  execute 'syntax match' a:group '/\v%([^.]\.|--\s*|\|\s*)@8<!<%(' . a:words . ')>%(\.|\[\[@!|\s*%(--|-\>|[:|]))@!/'
endfunction

function! s:Statements(words, next) abort
  let l:next = a:next ==# '' ? '' : 'skipwhite nextgroup=' . a:next
  execute 'syntax match ngrStatement /\v%(%(^|\{)\s*)@80<=<%(' . a:words . ')>%(\s*-\>)@!/' l:next
endfunction

syntax match ngrOperator '\v--|-\>|\.\.|[-+*/%=|]'
syntax match ngrNumber '\v%(<\d+%(\.\.@!\d*)?|%(\k|[].])@1<!\.\d+)%([eE][-+]?\d+)?'
syntax match ngrString '"[^"]*"\='
syntax match ngrComment '#.*' contains=ngrTodo,@Spell
syntax keyword ngrTodo contained TODO FIXME

call s:Words('ngrKeyword', 'at|from|to|through|closed|filled|hollow|inside|beside|matching|facing|by|as|or|of|about|flex|facet|with|no|nothing')
call s:Words('ngrWay', 'along|across|shift|turn|shear|size|length|width|stretch|metric')
call s:Words('ngrBuiltin', 'free')
syntax match ngrKeyword '\v<on>'
syntax match ngrBuiltin '\v<self>'
syntax match ngrBuiltin '\v%(\.|<%(at|about)\s+)@12<=%(start|middle|end)>'
syntax match ngrBuiltin '\v\[@1<=%(next|prev|first|last)\]@='
syntax match ngrFunction '\v<%(translate|rotate|scale|skewX|skewY|matrix|mirror|sqrt|sin|cos)\ze\s*\('

call s:Statements('glue|test|edge|flex|pose|inertia|symmetry|each|repeat|optional|either|image|stroke|write|expect', '')
call s:Statements('import', 'ngrModule')
call s:Statements('template', 'ngrTemplate')
call s:Statements('read', '')
call s:Statements('find|symbol|subsymbol', 'ngrType')
call s:Statements('let|fleximap', 'ngrConstant')
call s:Statements('node|path|hook|pin|facet|omit', 'ngrName')

syntax match ngrModule contained '\v\k+%(\.\k+)*'
syntax match ngrKeyword '\v%(<read\s+)@20<=as>' skipwhite nextgroup=ngrTemplate
syntax match ngrTemplate contained '\k\+'
syntax match ngrType contained '\v\k+%(\.\k+|\s*[,|]\s*\k+)*'
syntax match ngrConstant contained '\k\+'
syntax match ngrName contained '\v\k+%(\[\k+\])*%(\s*,\s*\k+%(\[\k+\])*)*' skipwhite nextgroup=ngrColon
syntax match ngrColon contained '\v\*?\s*:' skipwhite nextgroup=ngrType

highlight default link ngrStatement Statement
highlight default link ngrKeyword Keyword
highlight default link ngrWay Special
highlight default link ngrBuiltin Constant
highlight default link ngrTemplate Constant
highlight default link ngrConstant Constant
highlight default link ngrFunction Function
highlight default link ngrModule Include
highlight default link ngrType Type
highlight default link ngrName Identifier
highlight default link ngrColon Operator
highlight default link ngrOperator Operator
highlight default link ngrNumber Number
highlight default link ngrString String
highlight default link ngrComment Comment
highlight default link ngrTodo Todo

let b:current_syntax = 'ngr'
