// Starts a real triple store on loopback, in a temporary folder, for the tests and the benchmark of sync.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { cacheFolder, findOnPath, findOxigraph } from './find-program.js';
import { freePort } from './mongod.js';

const FUSEKI = 'org.apache.jena:jena-fuseki-server:5.6.0:jar';
const RDF4J = 'org.eclipse.rdf4j:rdf4j-http-server:3.7.7:war';
const JETTY = 'org.eclipse.jetty:jetty-runner:9.4.57.v20241219:jar';
const RDF4J_REPOSITORY = `@prefix rep: <http://www.openrdf.org/config/repository#> .
[] a rep:Repository ; rep:repositoryID "test" ; rep:repositoryImpl [
  rep:repositoryType "openrdf:SailRepository" ;
  <http://www.openrdf.org/config/repository/sail#sailImpl> [ <http://www.openrdf.org/config/sail#sailType> "openrdf:MemoryStore" ]
] .`;

/** The path of a file from Maven Central, which is downloaded into the cache once. */
function fromMaven(artifact) {
  const [, name, version, extension] = artifact.split(':');
  const file = join(cacheFolder(), `${name}-${version}.${extension}`);
  if (!existsSync(file))
    execFileSync('mvn', ['-q', 'dependency:copy', `-Dartifact=${artifact}`, `-DoutputDirectory=${cacheFolder()}`]);
  return file;
}

/** Each gives its command, and its paths for updates and queries. `prepare` is called until the store takes an update. */
const STORES = {
  oxigraph: (port) => ({
    command: [findOxigraph(), 'serve', '--location', 'data', '--bind', `127.0.0.1:${port}`],
    paths: ['/update', '/query'],
  }),
  fuseki: (port) => ({
    command: ['java', '-jar', fromMaven(FUSEKI), '--localhost', '--port', String(port), '--mem', '--update', '/ds'],
    paths: ['/ds/update', '/ds/query'],
  }),
  rdf4j(port, folder) {
    const java = ['java', `-Dorg.eclipse.rdf4j.appdata.basedir=${folder}`, `-Djava.io.tmpdir=${folder}`];
    const jetty = ['-jar', fromMaven(JETTY), '--host', '127.0.0.1', '--port', String(port)];
    const repository = '/rdf4j-server/repositories/test';
    const creation = { method: 'PUT', headers: { 'Content-Type': 'text/turtle' }, body: RDF4J_REPOSITORY };
    return {
      command: [...java, ...jetty, '--path', '/rdf4j-server', fromMaven(RDF4J)],
      paths: [`${repository}/statements`, repository],
      prepare: async () => (await fetch(`http://127.0.0.1:${port}${repository}`, creation)).text(),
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
  const { command, paths, prepare } = await STORES[kind](port, cwd);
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
      await prepare?.();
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
