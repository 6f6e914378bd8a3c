// Unpacking against the system's own tools, and a load of each packing at two sizes.
import { execFileSync } from 'node:child_process';
import { rmSync, statSync } from 'node:fs';
import { here, interleaved, measure } from './measure.js';
import { ratio, rowsOf, slower } from './ratios.js';
import { writeForeignGraph } from './foreign-graph.js';

const TOOLS = {
  bz2: { pack: (file) => ['bzip2', '-kf', file], unpack: ['bzip2', '-dc'] },
  xz: { pack: (file) => ['xz', '-kf', '-2', file], unpack: ['xz', '-dc', '-T1'] },
  zst: { pack: (file) => ['zstd', '-qf', file], unpack: ['zstd', '-dc'] },
  zip: { pack: (file) => ['zip', '-qj', `${file}.zip`, file], unpack: ['unzip', '-p'] },
};

export async function packed(jobs, { rounds, scale }) {
  const plain = jobs.path('packed.ttl');
  const extensions = Object.keys(TOOLS);
  const loads = [];
  for (const factor of [1, 10]) {
    const people = Math.ceil(100_000 * scale * factor);
    await writeForeignGraph(plain, people, false);
    for (const extension of extensions) {
      const [program, ...words] = TOOLS[extension].pack(plain);
      rmSync(`${plain}.${extension}`, { force: true });
      execFileSync(program, words);
    }
    const runs = extensions.map((extension) => [
      `load, .${extension}`,
      { ...jobs.load(`packed.ttl.${extension}`, people), other: undefined },
    ]);
    loads.push(await interleaved(Object.fromEntries(runs), 1));
  }
  const [small, large] = loads;
  const [runs, ratios] = [{}, {}];
  const size = String(statSync(plain).size);
  for (const [extension, { unpack }] of Object.entries(TOOLS)) {
    const file = `${plain}.${extension}`;
    runs[unpack.join(' ')] = jobs.program(unpack[0], [...unpack.slice(1), file]);
    runs[`unpack .${extension}`] = {
      run: () => measure(process.execPath, [here('unpack.js'), file, size], { timesItself: true }),
    };
  }
  const results = await interleaved(runs, rounds);
  for (const [extension, { unpack }] of Object.entries(TOOLS)) {
    const [ours, load] = [`unpack .${extension}`, `load, .${extension}`];
    ratios[ours] = [slower(results[ours], results[unpack.join(' ')], unpack[0], 2)];
    ratios[load] = [
      slower(large[load], small[load], 'a tenth', 13),
      ratio(large[load].megabytes / small[load].megabytes, 'the memory', { most: 1.25 }),
    ];
  }
  return rowsOf({ ...results, ...large }, ratios);
}
