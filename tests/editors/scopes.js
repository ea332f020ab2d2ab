// Prints the TextMate scope of each character of a file, as JSON: a list for each line.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const extension = path.join(__dirname, "../../editors/vscode");
const load = require("node:module").createRequire(path.join(extension, "package.json"));
const textmate = load("vscode-textmate");
const oniguruma = load("vscode-oniguruma");

async function main() {
  await oniguruma.loadWASM(fs.readFileSync(load.resolve("vscode-oniguruma/release/onig.wasm")).buffer);
  const registry = new textmate.Registry({ onigLib: Promise.resolve(oniguruma) });
  const grammar = await registry.addGrammar(require(path.join(extension, "syntaxes/ngr.tmLanguage.json")));
  let state = null;
  const lines = fs.readFileSync(process.argv[2], "utf8").split("\n").map((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    return tokens.flatMap((token) => Array(token.endIndex - token.startIndex).fill(token.scopes.at(-1)));
  });
  console.log(JSON.stringify(lines));
}

main();
