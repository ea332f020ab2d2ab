// Connects VS Code to `ngrc lsp` and to the preview.
"use strict";

const os = require("node:os");
const path = require("node:path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");
const { Preview, notFound } = require("./drawing");

let client;
const previews = new Map(); // a grammar's path -> { panel, preview }

function executable() {
  const setting = vscode.workspace.getConfiguration("ngr").get("executable") || "ngrc";
  if (path.basename(setting) === setting) return setting;
  const folder = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath ?? os.homedir();
  return path.resolve(folder, setting.replace(/^~(?=[/\\])/, os.homedir()));
}

async function stopServer() {
  const stopping = client;
  client = undefined;
  if (stopping?.isRunning()) await stopping.dispose();
}

async function restartServer() {
  await stopServer();
  const command = executable();
  client = new LanguageClient(
    "ngr",
    "Network grammars",
    { command, args: ["lsp"] },
    { documentSelector: ["file", "untitled"].map((scheme) => ({ language: "ngr", scheme })) },
  );
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(notFound(command), "Open Settings").then((chosen) => {
      if (chosen) vscode.commands.executeCommand("workbench.action.openSettings", "ngr.executable");
    });
  }
}

async function openPreview(uri = vscode.window.activeTextEditor?.document.uri) {
  if (uri?.scheme !== "file") {
    vscode.window.showInformationMessage("The preview shows a saved .ngr file. Open or save one first.");
    return;
  }
  const grammar = uri.fsPath;
  if (previews.has(grammar)) {
    previews.get(grammar).panel.reveal(undefined, true);
  } else {
    const beside = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true };
    const panel = vscode.window.createWebviewPanel("ngr.preview", `Preview ${path.basename(grammar)}`, beside);
    const preview = new Preview(grammar, (html) => (panel.webview.html = html));
    previews.set(grammar, { panel, preview });
    panel.onDidDispose(() => {
      preview.stop();
      previews.delete(grammar);
    });
  }
  await previews.get(grammar).preview.refresh(executable());
}

// Any grammar may import the one that was saved, so all the previews follow.
function refreshPreviews() {
  for (const { preview } of previews.values()) preview.refresh(executable());
}

async function activate(context) {
  context.subscriptions.push(
    vscode.commands.registerCommand("ngr.preview", openPreview),
    vscode.commands.registerCommand("ngr.restart", restartServer),
    vscode.workspace.onDidSaveTextDocument((document) => {
      if (document.languageId === "ngr") refreshPreviews();
    }),
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (!change.affectsConfiguration("ngr.executable")) return;
      restartServer();
      refreshPreviews();
    }),
  );
  await restartServer();
}

module.exports = { activate, deactivate: stopServer };
