// Under --enable-source-maps, a stack trace names lines of src/, from the library and from the command's bundle alike.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { BIN, start } from '../helpers/cli.js';
import { fileWith, ROOT } from '../helpers/files.js';

/** The text of the source line that the first frame in a TypeScript file points at. */
function firstSourceLine(trace) {
  const frame = /at (?:.* \()?(?:file:\/\/)?(\S+\.ts):(\d+):\d+/.exec(trace);
  assert.ok(frame, trace);
  const [, path, line] = frame;
  assert.ok(path.startsWith(join(ROOT, 'src')), trace);
  return readFileSync(path, 'utf8').split('\n')[line - 1];
}

const runWithMaps = (words) => start(process.execPath, ['--enable-source-maps', ...words]).done;

test("the library's stack traces lead to the source", async () => {
  const library = JSON.stringify(pathToFileURL(join(ROOT, 'dist', 'index.js')));
  const program = `import { schema } from ${library};
    await schema({ as: 'nothing' }).catch((error) => console.log(error.stack));`;
  const { stdout } = await runWithMaps([fileWith('program.mjs', program)]);
  assert.match(firstSourceLine(stdout), /new UsageError/);
});

test("the command's stack traces lead to the source", async () => {
  // The command prints no stack trace for good input, so this prints one whenever the command writes its output.
  const tracer = fileWith('tracer.cjs', 'process.stdout.write = () => { console.trace(); process.exit(); };');
  const { stderr } = await runWithMaps(['--require', tracer, BIN, 'completion', 'bash']);
  assert.match(firstSourceLine(stderr), /write|log|print/);
});
