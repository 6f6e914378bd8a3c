// Runs the cases of cases/ on a real server.
import { testCases } from '../helpers/cases.js';
import { useServer } from '../helpers/server.js';

const server = useServer();

testCases(
  async (collections) => {
    const database = await server.database(collections);
    const flags = ['--uri', database.uri, '--db', database.db];
    return { flags: { dump: flags, load: flags }, contents: () => server.contents(database) };
  },
  { hasServer: true },
);
