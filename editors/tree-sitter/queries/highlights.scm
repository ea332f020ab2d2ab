; Where two patterns match, the later one wins. The names are Neovim's; `install` adapts them for Helix.

(comment) @comment
(string) @string
(number) @number

[
  "import" "find" "let" "fleximap" "symbol" "glue" "test"
  "template" "node" "path" "hook" "pin" "edge" "facet" "flex" "pose" "inertia" "read" "omit" "symmetry"
  "each" "repeat" "optional" "either" "or" "subsymbol"
  "image" "stroke" "write" "expect"
  "filled" "hollow" "inside" "beside" "matching"
  "at" "from" "to" "through" "closed" "facing" "by" "on" "as" "of" "about" "with" "no" "nothing"
] @keyword

["along" "across" "shift" "turn" "shear" "size" "length" "width" "stretch" "metric"] @attribute
["translate" "rotate" "scale" "skewX" "skewY" "matrix" "mirror"] @function.builtin
["free" "start" "middle" "end"] @constant.builtin
"self" @variable.builtin

["--" "->" ".." "|" "=" "+" "-" "*" "/" "%"] @operator
["," ":"] @punctuation.delimiter
["(" ")" "[" "]" "{" "}"] @punctuation.bracket

(symbol_name) @type
(symbol name: (dotted (indexed (identifier) @type)))
(find (dotted (indexed (identifier) @type)))
(subsymbol name: (identifier) @type)
(import (dotted (indexed (identifier) @module)))
(template (identifier) @constant.builtin)
(read (identifier) @constant.builtin)
(call function: (identifier) @function.builtin)

[(constant) (fleximap_name)] @constant
(let name: (identifier) @constant)
(fleximap name: (identifier) @constant)

(node name: (indexed (identifier) @variable))
(path name: (indexed (identifier) @variable))
(omit (identifier) @variable)
(alias (indexed (identifier) @variable))
(arrow (indexed (identifier) @variable))
(edge_end node: (indexed (identifier) @variable))

(hook name: (indexed (identifier) @property))
(pin name: (identifier) @property)
(edge_end hook: (indexed (identifier) @property))
(edge_end hook: (indexed (identifier) @constant.builtin (#match? @constant.builtin "^(start|middle|end)$")))

(edge name: (indexed (identifier) @label))
(facet name: (identifier) @label)
(subsymbol facet: (identifier) @label)
(each name: (identifier) @label)
(index (identifier) @label)
(index (identifier) @constant.builtin (#match? @constant.builtin "^(next|prev|first|last)$"))
