// Runs every case of cases/ on files of documents, with --from and --to. cases.test.js runs them on a server.
import { testCases } from '../helpers/cases.js';
import { folderWith } from '../helpers/files.js';
import { folderContents } from '../helpers/graphs.js';

testCases(async (collections = {}) => {
  const folder = folderWith(
    Object.fromEntries(
      Object.entries(collections).map(([name, documents]) => [`${name}.bson`, Buffer.concat(documents)]),
    ),
  );
  return {
    flags: { dump: ['--from', folder], load: ['--to', folder] },
    contents() {
      const { 'mjld.model': _, ...contents } = folderContents(folder);
      return contents;
    },
  };
});
