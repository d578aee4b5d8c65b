// Starts `regiolog lsp` when a rule file is opened.

const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const server = { command: workspace.getConfiguration("regiolog").get("command"), args: ["lsp"] };
  client = new LanguageClient("regiolog", "Regiolog", server, { documentSelector: ["regiolog"] });
  return client.start();
};

exports.deactivate = () => client?.stop();
