// Runs the preview against the real program, which the variable NGRC names.
"use strict";

const assert = require("node:assert/strict");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { test } = require("node:test");
const { Preview } = require("../src/drawing");

const NGRC = process.env.NGRC ?? "ngrc";
const stroke = (name) => `import std.line\nsymbol ${name} { node only: line }\n`;

function open(context, text) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "ngr test "));
  context.after(() => fs.rmSync(folder, { recursive: true }));
  const grammar = path.join(folder, "a $HOME; b.ngr");
  fs.writeFileSync(grammar, text);
  const pages = [];
  return { grammar, pages, preview: new Preview(grammar, (html) => pages.push(html)) };
}

function pictureIn(html) {
  return Buffer.from(html.match(/base64,([^"]*)"/)[1], "base64").toString();
}

test("a broken save shows its errors as text, above the last good picture", async (context) => {
  const { grammar, pages, preview } = open(context, stroke("dash"));
  await preview.refresh(NGRC);
  assert.match(pictureIn(pages.at(-1)), /<svg[^]*dash/);
  assert.doesNotMatch(pages.at(-1), /<pre>/);

  fs.writeFileSync(grammar, "symbol dash { node only: lien } # <script>\n");
  await preview.refresh(NGRC);
  assert.match(pages.at(-1), /<pre>[^]*lien[^]*&#60;script&#62;/);
  assert.match(pictureIn(pages.at(-1)), /dash/);
});

test("of two quick saves only the later one is shown", async (context) => {
  const { grammar, pages, preview } = open(context, stroke("earlier"));
  const first = preview.refresh(NGRC);
  fs.writeFileSync(grammar, stroke("later"));
  await Promise.all([first, preview.refresh(NGRC)]);
  assert.equal(pages.length, 2);
  assert.match(pictureIn(pages[1]), /later/);
});

test("a missing program names the setting", async (context) => {
  const { grammar, pages, preview } = open(context, stroke("dash"));
  await preview.refresh(path.join(path.dirname(grammar), "absent"));
  assert.match(pages.at(-1), /ngr\.executable/);
});
