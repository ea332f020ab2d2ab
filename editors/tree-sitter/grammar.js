// Follows grammarlang/syntax/ngr.lark. It is more lenient: a line end counts only where a statement may end.

const separated = (separator, rule) => seq(rule, repeat(seq(separator, rule)));
const commas = (rule) => separated(",", rule);

const WAYS = ["along", "across", "shift", "turn", "shear", "size", "length", "width", "stretch"];
const STEPS = ["translate", "rotate", "scale", "skewX", "skewY", "matrix", "mirror"];

module.exports = grammar({
  name: "ngr",
  extras: ($) => [/[\s\p{Zs}\uFEFF\u200B]/, $.comment],
  // With this, a word is a keyword only where one is expected.
  word: ($) => $.identifier,

  rules: {
    source_file: ($) => optional($._statements),
    block: ($) => seq("{", optional($._statements), "}"),
    _statements: ($) => seq(repeat(seq($._statement, $._line_end)), $._statement, optional($._line_end)),
    _line_end: () => /[\r\n]/,
    _statement: ($) =>
      choice(
        ...[$.import, $.find, $.let, $.fleximap, $.symbol, $.glue, $.test],
        ...[$.template, $.node, $.alias, $.path, $.hook, $.edge, $.facet, $.flex, $.pose, $.inertia, $.symmetry],
        ...[$.each, $.repeat, $.optional, $.either, $.or_group, $.subsymbol, $.read, $.omit, $.pin],
        ...[$.image, $.stroke, $.write, $.expect],
      ),

    // In a file
    import: ($) => seq("import", choice($.dotted, $.string)),
    find: ($) => seq("find", commas($.dotted)),
    let: ($) => seq("let", field("name", $.identifier), "=", $._expression),
    fleximap: ($) => seq("fleximap", field("name", $.identifier), "=", $._entries),
    symbol: ($) => seq("symbol", field("name", $.dotted), $.block),
    glue: ($) => seq("glue", $.dotted, "to", $.dotted, optional(seq("at", $.transform)), optional($.flex)),
    test: ($) => seq("test", field("name", $.string), $.block),

    // In a symbol
    template: ($) => seq("template", choice(seq($.identifier, optional($._through)), $.string)),
    node: ($) =>
      seq(
        seq("node", field("name", $.indexed), optional("*"), ":", separated("|", $._type)),
        optional(choice(seq($._fill, optional($._placement)), seq($._placement, optional($._fill)), $.holding)),
        optional(seq("matching", $.string)),
        optional($.flex),
        optional($.block),
      ),
    _placement: ($) => choice(seq("at", $.transform), seq("from", $.point, "to", $.point), $._through),
    _through: ($) => seq("through", commas($.point)),
    _fill: () => choice("filled", "hollow"),
    holding: ($) => seq(choice("inside", "beside"), separated("|", $.edge_end)),
    alias: ($) =>
      seq(
        seq("node", commas(field("name", $.indexed)), "=", separated("|", $.indexed)),
        optional($.flex),
        optional($.block),
      ),
    path: ($) =>
      seq(
        seq("path", field("name", $.indexed), ":", separated("|", $._type), $._through),
        optional("closed"),
        optional($._fill),
        optional($.flex),
        optional($.block),
      ),
    hook: ($) =>
      seq(
        seq("hook", commas(field("name", $.indexed))),
        optional(seq("at", $._position, optional(seq("facing", $._expression)))),
      ),
    edge: ($) =>
      seq(
        seq("edge", optional(seq(field("name", $.indexed), ":"))),
        seq(separated("|", $.edge_end), "--", separated("|", $.edge_end)),
        optional(seq("by", $.transform)),
        optional($.flex),
        optional($.block),
      ),
    edge_end: ($) =>
      seq(
        optional("on"),
        field("node", choice("self", $.indexed)),
        optional(seq(".", field("hook", choice($.indexed, "*")))),
      ),
    facet: ($) => seq("facet", commas(field("name", $.identifier))),
    pose: ($) => seq("pose", separated("or", $.alternative)),
    alternative: ($) => choice(seq($.transform, optional(seq(",", $._entries))), $._entries),
    pin: ($) => seq("pin", field("name", $.identifier), "at", $.point, optional(seq("facing", $._expression))),
    read: ($) => seq("read", "as", $.identifier),
    omit: ($) => seq("omit", commas($.identifier)),
    inertia: ($) => seq("inertia", $._entries),
    symmetry: ($) => seq("symmetry", commas(seq($.transform, optional($.mapping)))),
    mapping: ($) => seq("{", repeat(seq($.arrow, optional(","))), "}"),
    arrow: ($) => seq($.indexed, "->", $.indexed),
    each: ($) => seq("each", $.transform, optional(seq("as", commas(field("name", $.identifier)))), $.block),
    repeat: ($) => seq("repeat", $.count, "by", $.transform, optional($.flex), $.block),
    count: ($) => seq($._expression, optional(seq("..", optional($._expression)))),
    optional: ($) => seq("optional", $.block),
    either: ($) => seq("either", $.block, repeat1($.or_group)),
    // Also a statement of its own, since `or` may start a line.
    or_group: ($) => seq("or", $.block),
    subsymbol: ($) =>
      seq(
        seq("subsymbol", field("name", $.identifier), optional(seq("facet", field("facet", $.identifier)))),
        optional($.flex),
        $.block,
      ),

    // In a test
    image: ($) => seq("image", $.string),
    stroke: ($) =>
      seq(
        "stroke",
        choice(commas($.point), seq($._type, optional(choice($._through, seq("at", $.transform))))),
        optional("closed"),
        optional("filled"),
      ),
    write: ($) => seq("write", $.string, "at", $.point),
    expect: ($) =>
      seq(
        "expect",
        choice(
          "nothing",
          seq("no", $._type),
          seq(optional($.number), $._type, optional(seq("with", commas($.tally)))),
        ),
      ),
    tally: ($) => seq(optional($.number), choice($.identifier, $.string)),

    // Fleximaps
    flex: ($) => seq("flex", $._entries),
    _entries: ($) => commas(choice("free", alias($.identifier, $.fleximap_name), $.way, $.metric)),
    way: ($) =>
      seq(
        choice(...WAYS, $.identifier),
        choice("free", seq($._expression, optional("%"))),
        repeat(choice(seq("of", $.edge_end), seq("about", $._position))),
      ),
    metric: ($) => seq("metric", "[", commas($.row), "]"),
    row: ($) => seq("[", commas($._expression), "]"),

    // Geometry
    transform: ($) => repeat1($.step),
    step: ($) => seq(choice(...STEPS), "(", commas($._expression), ")"),
    _position: ($) => choice($.point, "start", "middle", "end"),
    point: ($) => seq("(", $._expression, ",", $._expression, ")"),

    // Numbers
    _expression: ($) =>
      choice($.number, alias($.identifier, $.constant), $.call, $.unary, $.binary, seq("(", $._expression, ")")),
    call: ($) => seq(field("function", $.identifier), "(", $._expression, ")"),
    unary: ($) => prec(3, seq(choice("+", "-"), $._expression)),
    binary: ($) =>
      choice(
        prec.left(2, seq($._expression, choice("*", "/"), $._expression)),
        prec.left(1, seq($._expression, choice("+", "-"), $._expression)),
      ),
    // A closing point is a token of its own, so that `2..` is a range.
    number: () => seq(/(\d+|\d*\.\d+)|(\d+\.?\d*|\.\d+)[eE][-+]?\d+/, optional(token.immediate("."))),

    // Names
    dotted: ($) => separated(".", $.indexed),
    indexed: ($) => seq($.identifier, repeat($.index)),
    index: ($) => seq("[", choice($.identifier, $.number), "]"),
    _type: ($) => alias($.identifier, $.symbol_name),
    identifier: () => /[\p{L}\p{Nl}_][\p{L}\p{M}\p{N}_]*/,
    string: () => /"[^"\r\n]*"/,
    comment: () => /#[^\r\n]*/,
  },
});
