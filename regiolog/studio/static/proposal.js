// An edit that the server proposes, as a diff of the rule file that can be taken up.

import { button, h } from "./dom.js";

const LOOKS = { "+": "added", "-": "removed", "@": "quiet" };

export function proposal(desk, edit) {
  const lines = (edit.diff ?? []).map((line) => {
    const words = line.replace(/^@@ -(\d+).*/, "line $1");
    return h(`span.${LOOKS[line[0]] ?? "same"}`, words);
  });
  return [
    h("p", edit.words),
    edit.text && [h("pre.diff", lines), button("Apply this edit", () => desk.emit("propose", edit), { look: "primary" })],
  ];
}
