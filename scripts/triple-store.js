// Starts a real triple store on loopback, in a temporary folder, for the tests and the benchmark of sync.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { cacheFolder, findOnPath, findOxigraph } from './find-program.js';
import { freePort } from './mongod.js';

const FUSEKI_VERSION = '5.6.0';

/** Each gives its command, and its paths for updates and queries. */
const STORES = {
  oxigraph: (port) => ({
    command: [findOxigraph(), 'serve', '--location', 'data', '--bind', `127.0.0.1:${port}`],
    paths: ['/update', '/query'],
  }),
  fuseki(port) {
    const jar = join(cacheFolder(), `jena-fuseki-server-${FUSEKI_VERSION}.jar`);
    const artifact = `-Dartifact=org.apache.jena:jena-fuseki-server:${FUSEKI_VERSION}`;
    if (!existsSync(jar))
      execFileSync('mvn', ['-q', 'dependency:copy', artifact, `-DoutputDirectory=${cacheFolder()}`]);
    return {
      command: ['java', '-jar', jar, '--localhost', '--port', String(port), '--mem', '--update', '/ds'],
      paths: ['/ds/update', '/ds/query'],
    };
  },
  async virtuoso(port, folder) {
    const program = findOnPath('virtuoso-t');
    if (!program) throw new Error("Found no virtuoso-t. Install Debian's virtuoso-opensource-7-bin.");
    const sql = `[Parameters]\nServerPort = 127.0.0.1:${await freePort()}\nDisableUnixSocket = 1\n`;
    const http = `[HTTPServer]\nServerPort = 127.0.0.1:${port}\nServerThreads = 30\nMaxClientConnections = 30\nMaxKeepAlives = 30\n`;
    // With few rows to a result, the tests meet a store that cuts them short.
    const sparql = '[SPARQL]\nResultSetMaxRows = 1000\n';
    writeFileSync(join(folder, 'virtuoso.ini'), `[Database]\nDatabaseFile = virtuoso.db\n${sql}${http}${sparql}`);
    writeFileSync(join(folder, 'autoexec.isql'), 'GRANT SPARQL_UPDATE TO "SPARQL";\n');
    return { command: [program, '+foreground', '+configfile', 'virtuoso.ini'], paths: ['/sparql', '/sparql'] };
  },
};

export async function startStore(kind = 'oxigraph') {
  if (!Object.hasOwn(STORES, kind)) throw new Error(`The stores are ${Object.keys(STORES).join(', ')}.`);
  const [port, cwd] = [await freePort(), mkdtempSync(join(tmpdir(), 'mjld-store-'))];
  const { command, paths } = await STORES[kind](port, cwd);
  const [endpoint, queryEndpoint] = paths.map((path) => `http://127.0.0.1:${port}${path}`);
  const child = spawn(command[0], command.slice(1), { cwd, stdio: 'ignore' });
  const remove = () => {
    child.kill('SIGKILL');
    rmSync(cwd, { recursive: true, force: true, maxRetries: 5 });
  };
  process.on('exit', remove);
  await once(child, 'spawn');
  const post = async (url, headers, body) => {
    const response = await fetch(url, { method: 'POST', headers, body });
    const text = await response.text();
    if (!response.ok) throw new Error(`${kind} answered ${response.status}: ${text}`);
    return text;
  };
  const store = {
    endpoint,
    queryEndpoint,
    update: (text) => post(endpoint, { 'Content-Type': 'application/sparql-update; charset=utf-8' }, text),
    async select(query) {
      const accept = { Accept: 'application/sparql-results+json' };
      return JSON.parse(await post(queryEndpoint, accept, new URLSearchParams({ query }))).results.bindings;
    },
    stop() {
      process.off('exit', remove);
      remove();
    },
  };
  for (let attempt = 1; ; attempt++) {
    try {
      await store.update('DROP SILENT GRAPH <urn:example:none>');
      return store;
    } catch (cause) {
      if (child.exitCode !== null || attempt === 2400) {
        store.stop();
        throw new Error(`${command.join(' ')} did not start.`, { cause });
      }
      await setTimeout(50);
    }
  }
}
