// Preloaded into a process, with --expose-gc. V8's heap cap does not count buffers, which is where mjld keeps its data,
// so this ends the process when its live buffers pass BUFFER_CAP megabytes.
import { writeSync } from 'node:fs';

const megabytes = () => Math.round(process.memoryUsage().arrayBuffers / 2 ** 20);
const cap = Number(process.env.BUFFER_CAP);

setInterval(() => {
  // A collection frees buffers in the background, and the next one waits for that.
  for (let round = 0; round < 2 && megabytes() > cap; round++) globalThis.gc();
  if (megabytes() <= cap) return;
  writeSync(2, `${megabytes()} MB of live buffers, past the cap of ${cap}\n`);
  process.exit(70);
}, 2).unref();
