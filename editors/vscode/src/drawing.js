// The part of the preview that needs no editor: running `ngrc draw`, and the page that shows the outcome.
"use strict";

const { execFile } = require("node:child_process");
const fs = require("node:fs/promises");
const os = require("node:os");
const path = require("node:path");
const { promisify } = require("node:util");

function notFound(executable) {
  return `Cannot run "${executable}". Install ngrc, or give its path in the setting ngr.executable.`;
}

/** Resolves to `{ svg }`, or to `{ problem }` with what ngrc said. `signal` stops the drawing. */
async function draw(executable, grammar, signal) {
  const folder = await fs.mkdtemp(path.join(os.tmpdir(), "ngr-preview-"));
  const picture = path.join(folder, "grammar.svg");
  try {
    await promisify(execFile)(executable, ["draw", grammar, "-o", picture], { signal });
    return { svg: await fs.readFile(picture) };
  } catch (error) {
    const unstarted = error.syscall?.startsWith("spawn");
    return { problem: unstarted ? notFound(executable) : error.stderr || error.message };
  } finally {
    await fs.rm(folder, { recursive: true, force: true });
  }
}

function escapeHtml(text) {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** The picture goes in as an image, so nothing in it can run. Under a problem it is faded, as out of date. */
function page({ svg, problem }) {
  const message = problem ? `<pre>${escapeHtml(problem)}</pre>` : "";
  const image = svg && `<img alt="The grammar" src="data:image/svg+xml;base64,${svg.toString("base64")}">`;
  const picture = image ? `<label><input type="checkbox" hidden>${image}</label>` : "";
  return `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
  img { max-width: 100%; background: white; cursor: zoom-in; }
  :checked + img { max-width: none; cursor: zoom-out; }
  pre { color: var(--vscode-errorForeground); font-family: var(--vscode-editor-font-family); overflow-x: auto; }
  pre + label img { opacity: 0.35; }
</style>
</head>
<body>${message + picture || "<p>Drawing…</p>"}</body>
</html>`;
}

/** Keeps a page up to date with one grammar. `show` is called with each new page. */
class Preview {
  #svg;
  #running;

  constructor(grammar, show) {
    this.grammar = grammar;
    this.show = show;
    show(page({}));
  }

  async refresh(executable) {
    this.stop();
    this.#running = new AbortController();
    const { signal } = this.#running;
    const { svg, problem } = await draw(executable, this.grammar, signal);
    if (signal.aborted) return;
    this.#svg = svg ?? this.#svg;
    this.show(page({ svg: this.#svg, problem }));
  }

  stop() {
    this.#running?.abort();
  }
}

module.exports = { Preview, notFound };
