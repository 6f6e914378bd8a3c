#!/usr/bin/env node
const words = process.argv.slice(2);
if (words[0] === '--version' || words[0] === '-V') {
  // Answered here, so that it loads nothing else.
  console.log((await import('../dist/base/libraries.cjs')).default.manifest().version);
} else {
  const code = await (await import('../dist/bundle/main.js')).main(words);
  // A stalled server or an open stdin must not keep the process alive, but what it wrote must get out first.
  const streams = code === 1 ? [process.stderr] : [process.stdout, process.stderr];
  await Promise.all(streams.map((stream) => new Promise((resolve) => stream.write('', resolve))));
  process.exit(code);
}
