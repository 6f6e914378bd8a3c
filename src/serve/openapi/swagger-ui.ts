import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import type { Call } from '../call.js';
import { entityTag, replyOf } from '../http/negotiate.js';
import type { Reply } from '../http/problem.js';
import { Markup, markup } from '../pages/markup.js';

/** The browser itself then refuses whatever a description in the model might bring from another host. */
const POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'";

/** Until its media type box is changed, Swagger UI may accept any type. That box starts at JSON, except for SPARQL. */
const START = `SwaggerUIBundle({
  url: document.body.dataset.openapi,
  dom_id: '#api',
  validatorUrl: null,
  deepLinking: true,
  defaultModelsExpandDepth: 0,
  requestInterceptor(request) {
    if (request.headers.accept === '*/*' && !request.url.split('?')[0].endsWith('/sparql'))
      request.headers.accept = 'application/json';
    return request;
  },
});
`;

/** The compiler would rewrite a tagged template that held this, with a helper of its own. */
const END_SCRIPT = new Markup('</script>');

function docsPage({ path, dataset }: Call): Reply {
  // Relative addresses work both behind a proxy and at the server's own address.
  const root = path.endsWith('/') ? '..' : '.';
  const page = markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${dataset.title}: API</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${root}/docs/swagger-ui.css">
</head>
<body data-openapi="${root}/openapi.json">
<noscript>This page needs scripts. It shows <a href="${root}/openapi.json">the OpenAPI document</a>.</noscript>
<div id="api"></div>
<script src="${root}/docs/swagger-ui-bundle.js">${END_SCRIPT}
<script src="${root}/docs/start.js">${END_SCRIPT}
</body>
</html>
`;
  return replyOf('html', page.source, { 'Content-Security-Policy': POLICY });
}

function assetReply(type: string, body: string | Buffer): Reply {
  return { headers: { 'Content-Type': `${type}; charset=utf-8`, ETag: entityTag('html', body) }, body };
}

/** One of the files that the build copied. It is read once, when it is first asked for. */
function copied(name: string, type: string): () => Promise<Reply> {
  let reply: Reply | undefined;
  return async () =>
    (reply ??= assetReply(type, await readFile(createRequire(import.meta.url).resolve(`#swagger-ui/${name}`))));
}

export const DOCS_ROUTES = {
  '/docs': docsPage,
  '/docs/': docsPage,
  '/docs/start.js': (): Reply => assetReply('text/javascript', START),
  '/docs/swagger-ui-bundle.js': copied('swagger-ui-bundle.js', 'text/javascript'),
  '/docs/swagger-ui.css': copied('swagger-ui.css', 'text/css'),
};
