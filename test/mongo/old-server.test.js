import { findOldMongod } from '../../scripts/find-program.js';
import { startMongod } from '../../scripts/mongod.js';
import { useServer } from '../helpers/server.js';
import { testEverydayUse } from '../helpers/topologies.js';

const binary = await findOldMongod();
const server = binary && useServer(() => startMongod([], binary));

testEverydayUse(server, 'MongoDB 5.0', { skip: !binary && 'needs MongoDB 5.0: set MONGOD_OLD, or install micromamba' });
