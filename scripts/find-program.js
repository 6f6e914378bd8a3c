// Finds the programs for the tests, the demo and the benchmark, and fetches them if the machine has none.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir, tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';

/** By series: the release that MongoDB's own site is asked for. */
const RELEASES = { '8.0': '8.0.17', '5.0': '5.0.31' };

export function findOnPath(program) {
  const name = process.platform === 'win32' ? `${program}.exe` : program;
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find(existsSync);
}

export function cacheFolder() {
  const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'mjld');
  try {
    mkdirSync(folder, { recursive: true });
    return folder;
  } catch {
    return mkdtempSync(join(tmpdir(), 'mjld-cache-'));
  }
}

/** A program from conda-forge's build of a package, where micromamba is installed. */
function fromCondaForge(spec, program) {
  const prefix = join(cacheFolder(), spec.replace('=', '-'));
  const done = join(prefix, 'installed');
  if (!existsSync(done) && findOnPath('micromamba')) {
    console.error(`Fetching ${spec} from conda-forge, once.`);
    const words = [
      'create',
      '--quiet',
      '--yes',
      '--prefix',
      prefix,
      '--override-channels',
      '--channel',
      'conda-forge',
      spec,
    ];
    if (spawnSync('micromamba', words, { stdio: ['ignore', 2, 2] }).status === 0) writeFileSync(done, '');
  }
  return existsSync(done) ? join(prefix, 'bin', program) : undefined;
}

async function fromMongoDb(series) {
  try {
    const { MongoBinary } = await import('mongodb-memory-server-core');
    return await MongoBinary.getPath({ version: RELEASES[series], downloadDir: cacheFolder() });
  } catch (cause) {
    throw new Error('Found no mongod, and could fetch none. Install MongoDB or micromamba, or set MONGOD.', { cause });
  }
}

export async function findMongod() {
  return process.env.MONGOD || findOnPath('mongod') || fromCondaForge('mongodb=8.0', 'mongod') || fromMongoDb('8.0');
}

/** The oldest server that is supported. Nothing if none can be had, as on a system that it was never built for. */
export async function findOldMongod() {
  return process.env.MONGOD_OLD || fromCondaForge('mongodb=5.0', 'mongod') || fromMongoDb('5.0').catch(() => undefined);
}

/** The router must be of the server's version, so only the one beside it will do. */
export async function findMongos() {
  return [join(dirname(await findMongod()), 'mongos')].find(existsSync);
}

/** One of the database tools, such as mongodump. */
export function findTool(name) {
  return findOnPath(name) ?? fromCondaForge('mongo-tools', name);
}

/** The newest Node that conda-forge has today. Gives undefined where micromamba is not installed. */
export function findNewestNode() {
  if (!findOnPath('micromamba')) return undefined;
  const words = ['search', '--json', '--override-channels', '--channel', 'conda-forge', 'nodejs'];
  const { result } = JSON.parse(execFileSync('micromamba', words, { maxBuffer: Infinity }));
  const releases = result.pkgs.map(({ version }) => version).filter((version) => /^[\d.]+$/.test(version));
  const newest = releases.sort((a, b) => a.localeCompare(b, 'en', { numeric: true })).at(-1);
  const node = newest && fromCondaForge(`nodejs=${newest}`, 'node');
  if (!node) throw new Error('Could not fetch Node from conda-forge.');
  return node;
}

/** A program from its makers' PyPI package, in a virtual environment of its own. */
export function findPythonTool(name, version, program = name) {
  const home = join(cacheFolder(), `${name}-${version}`);
  const done = join(home, 'installed');
  if (!existsSync(done)) {
    console.error(`Fetching ${name} ${version} from PyPI, once.`);
    const stdio = ['ignore', 2, 2];
    execFileSync('python3', ['-m', 'venv', home], { stdio });
    execFileSync(join(home, 'bin', 'python'), ['-m', 'pip', 'install', '--quiet', `${name}==${version}`], { stdio });
    writeFileSync(done, '');
  }
  return join(home, 'bin', program);
}

/** A package from npm that is too large for every `npm ci`, in a folder of its own. Gives the path of its main file. */
function findNpmPackage(name, version, overrides) {
  const home = join(cacheFolder(), `${name.replace('@', '').replace('/', '-')}-${version}`);
  const [manifest, done] = [join(home, 'package.json'), join(home, 'installed')];
  if (!existsSync(done)) {
    console.error(`Fetching ${name} ${version} from npm, once.`);
    mkdirSync(home, { recursive: true });
    writeFileSync(manifest, JSON.stringify({ private: true, dependencies: { [name]: version }, overrides }));
    const words = ['install', '--prefix', home, '--prefer-offline', '--ignore-scripts', '--no-audit', '--no-fund'];
    execFileSync('npm', words, { cwd: home, stdio: ['ignore', 2, 2] });
    writeFileSync(done, '');
  }
  return createRequire(manifest).resolve(name);
}

export function findComunica() {
  // Later versions of undici do not run on Node 20.
  return findNpmPackage('@comunica/query-sparql', '5.4.1', { '@comunica/actor-http-fetch': { undici: '^7.30.5' } });
}

export function findSchemathesis() {
  return findPythonTool('schemathesis', '4.32.5');
}

export function findOxigraph() {
  return findPythonTool('oxigraph', '0.5.13');
}
