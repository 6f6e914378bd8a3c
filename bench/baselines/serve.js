// The limit for a Node server: find one document and send it as JSON.
import { createServer } from 'node:http';
import { MongoClient, ObjectId } from 'mongodb';
const client = await new MongoClient(process.argv[2]).connect();
const theaters = client.db().collection('theaters');
const server = createServer(async (request, response) => {
  const document = await theaters.findOne({ _id: new ObjectId(request.url.slice(-24)) });
  response.setHeader('Content-Type', 'application/json');
  response.end(JSON.stringify(document));
});
server.listen(0, '127.0.0.1', () => console.error(`http://127.0.0.1:${server.address().port}`));
