INSERT DATA {
GRAPH <http://stored.example/.well-known/mjld/document/films/9df7b3fb9f42493628edd1c05c103cd5> { <http://stored.example/api/film/int:1> <http://stored.example/schema/tags> <http://stored.example/api/tag/old%20ships> }
GRAPH <http://stored.example/.well-known/mjld/document/films/9df7b3fb9f42493628edd1c05c103cd5> { <http://stored.example/api/film/int:1> <http://stored.example/schema/tags> <http://stored.example/api/tag/sea> }
GRAPH <http://stored.example/.well-known/mjld/document/films/9df7b3fb9f42493628edd1c05c103cd5> { <http://stored.example/api/film/int:1> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://stored.example/schema/Film> }
GRAPH <http://stored.example/.well-known/mjld/document/films/ed794e3f4f45709be1ad0138ab9f1b0f> { <http://stored.example/api/film/two> <http://stored.example/schema/tags> <http://stored.example/api/tag/sea> }
GRAPH <http://stored.example/.well-known/mjld/document/films/ed794e3f4f45709be1ad0138ab9f1b0f> { <http://stored.example/api/film/two> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://stored.example/schema/Film> }
GRAPH <http://stored.example/.well-known/mjld/node/http%3A%2F%2Fstored.example%2Fapi%2Ftag%2Fold%2520ships> { <http://stored.example/api/tag/old%20ships> <http://www.w3.org/2000/01/rdf-schema#label> "old ships" }
GRAPH <http://stored.example/.well-known/mjld/node/http%3A%2F%2Fstored.example%2Fapi%2Ftag%2Fsea> { <http://stored.example/api/tag/sea> <http://www.w3.org/2000/01/rdf-schema#label> "sea" }
GRAPH <http://stored.example/.well-known/mjld/state> { <http://stored.example/.well-known/mjld/document/films/9df7b3fb9f42493628edd1c05c103cd5> <urn:mjld:hash> "ada8d192ae356d51cef371ed616985c6" }
GRAPH <http://stored.example/.well-known/mjld/state> { <http://stored.example/.well-known/mjld/document/films/ed794e3f4f45709be1ad0138ab9f1b0f> <urn:mjld:hash> "880b3029e20f2065218bb2a2686277cd" }
GRAPH <http://stored.example/.well-known/mjld/state> { <http://stored.example/.well-known/mjld/node/http%3A%2F%2Fstored.example%2Fapi%2Ftag%2Fold%2520ships> <urn:mjld:hash> "b2863bfb4b8b0e3dada7e6ac99d135ab" }
GRAPH <http://stored.example/.well-known/mjld/state> { <http://stored.example/.well-known/mjld/node/http%3A%2F%2Fstored.example%2Fapi%2Ftag%2Fsea> <urn:mjld:hash> "469c4a3663879b64efbc75a8232bb60b" }
GRAPH <http://stored.example/.well-known/mjld/state> { <http://stored.example/.well-known/mjld/state> <urn:mjld:version> "1" }
}
