// Runs ruff's WebAssembly build over Python files.
//   node ruff.cjs PACKAGE_FOLDER FILE...
const fs = require("node:fs");

const [packageFolder, ...files] = process.argv.slice(2);
const { Workspace, PositionEncoding } = require(packageFolder);
const settings = {
    "line-length": 120,
    "target-version": "py310",
    lint: { select: ["E", "W", "F", "B", "UP", "C4", "PLE"] },
};
const workspace = new Workspace(settings, PositionEncoding.Utf32);

for (const file of files) {
    for (const { start_location: at, code, message } of workspace.check(fs.readFileSync(file, "utf8"))) {
        console.error(`${file}:${at.row}:${at.column}: ${code ?? "syntax"} ${message}`);
        process.exitCode = 1;
    }
}
