# The rest of the model: templates, references, embedded nodes, maps, rules and flags.

- name: a template on a unique field, with references by that key
  run: load
  model: &ports |
    '@ns': {ex: 'http://example.org/vocab/'}
    Port:
      '@iri': 'http://example.org/api/port/{code}'
      code: {'@context': ex:code, type: String, unique: true}
      name: {'@context': ex:name, type: String, required: true}
      near: {'@context': ex:near, refMany: Port}
  before:
    Port: |
      {"_id": 5, "code": "OBN", "name": "Oban"}
  rdf: |
    <port/OBN> ex:near <port/MLG> . <port/MLG> ex:name "Mallaig" .
  documents:
    Port: |
      {"_id": 5, "code": "OBN", "name": "Oban", "near": ["MLG"]}
      {"_id": {"$oid": "e6fe0a16a9aabc69534fe79a"}, "code": "MLG", "name": "Mallaig"}

- name: a repeated template key is a data error on dump
  run: dump
  model: *ports
  documents:
    Port: |
      {"_id": 1, "code": "OBN", "name": "Oban"}
      {"_id": 2, "code": "OBN", "name": "Other"}
  exit: 1
  says: [_id 2, code]

- name: a required field is missing from a new document
  run: load
  model: *ports
  rdf: |
    <port/OBN> ex:code "OBN" .
  exit: 1
  says: [port/OBN, name, required]

- name: a foreign IRI gets a hashed ObjectId and is kept as an alias
  run: load
  model: &crew |
    '@ns': {ex: 'http://example.org/vocab/'}
    Person:
      '@context': foaf:Person
      _id: ObjectId
      name: {'@context': foaf:name, type: String}
      knows: {'@context': foaf:knows, refMany: Person}
  rdf: |
    ex:jo a foaf:Person ; foaf:knows ex:jo .
  documents:
    Person: |
      {"_id": {"$oid": "5227c61f32dec6110fd63f4e"}, "knows": [{"$oid": "5227c61f32dec6110fd63f4e"}], "_sameAs": ["http://example.org/vocab/jo"]}

- name: references by ObjectId and UUID, and --unmapped keep
  run: both
  args: [--unmapped, keep]
  model: |
    Tag: {_id: UUID}
    Note: {_id: ObjectId, tag: {refOne: Tag}, parent: {refOne: Note}}
  documents:
    Tag: |
      {"_id": {"$uuid": "123e4567-e89b-12d3-a456-426614174000"}}
    Note: |
      {"_id": {"$oid": "507f1f77bcf86cd799439011"}, "tag": {"$uuid": "123e4567-e89b-12d3-a456-426614174000"}, "parent": {"$oid": "507f1f77bcf86cd799439012"}, "more": [1, 1]}
  rdf: |
    <tag/123e4567-e89b-12d3-a456-426614174000> a s:Tag .
    <note/507f1f77bcf86cd799439011> a s:Note ; s:tag <tag/123e4567-e89b-12d3-a456-426614174000> ;
      s:parent <note/507f1f77bcf86cd799439012> ; s:more (1 1) .

- name: --unmapped error names the triple
  run: load
  model: *crew
  args: [--unmapped, error]
  rdf: |
    ex:jo a foaf:Person ; ex:shoeSize 38 .
  exit: 1
  says: [vocab/jo, shoeSize]

- name: embedded objects with an IRI of their own, in a list and shared
  run: both
  ordered: true
  model: |
    Trip:
      stops:
        '@context': {'@container': '@list'}
        '@iri': 'http://example.org/api/stop/{code}'
        type: [Object]
        fields:
          code: String
          owner: {fields: {url: {'@context': '@id'}, name: String}}
  documents:
    Trip: |
      {"_id": "a", "stops": [{"code": "X", "owner": {"url": "http://o.example/1", "name": "Council"}}, {"code": "Y"}]}
      {"_id": "b", "stops": [{"code": "Y"}]}
  rdf: |
    <trip/a> a s:Trip ; s:stops (<stop/X> <stop/Y>) . <trip/b> a s:Trip ; s:stops (<stop/Y>) .
    <stop/X> s:code "X" ; s:owner <http://o.example/1> . <stop/Y> s:code "Y" . <http://o.example/1> s:name "Council" .

- name: maps, JSON, nests, reverse links, codes and classes in a model
  run: both
  model: |
    '@ns': {ex: 'http://example.org/vocab/'}
    Boat:
      kinds: {'@context': '@type', type: [String]}
      title: {'@context': {'@id': ex:title, '@container': '@language'}, type: String}
      motto: {'@context': {'@id': ex:motto, '@language': gd}, type: String}
      logs: {'@context': {'@id': ex:log, '@container': '@id'}, fields: {text: String}}
      parts: {'@context': {'@id': ex:part, '@container': '@type', '@context': {'@vocab': 'http://example.org/vocab/'}}, fields: {mass: Int32}}
      raw: {'@context': {'@id': ex:raw, '@type': '@json'}}
      beam: {'@context': {'@id': ex:beam, '@nest': size}, type: Double}
      crew: {'@context': {'@reverse': ex:sailsOn}, type: [IRI]}
      flag: {'@context': {'@id': ex:flag, '@type': '@vocab', '@context': {'@vocab': 'http://example.org/country/'}}, type: String}
  documents:
    Boat: |
      {"_id": "a", "kinds": ["ex:Ferry"], "title": {"en": "Ada", "pt-BR": "Ada!"}, "motto": "Fàilte", "logs": {"http://l.example/1": {"text": "calm"}}, "parts": {"Mast": {"mass": 90}}, "raw": {"a": [1, null]}, "size": {"beam": 3.5}, "crew": ["http://p.example/1"], "flag": "NO"}
  rdf: |
    <boat/a> a s:Boat, ex:Ferry ; ex:title "Ada"@en, "Ada!"@pt-BR ; ex:motto "Fàilte"@gd ; ex:log <http://l.example/1> ;
      ex:part [ a ex:Mast ; ex:mass 90 ] ; ex:raw "{\"a\":[1,null]}"^^rdf:JSON ; ex:beam 3.5e0 ; ex:flag <http://example.org/country/NO> .
    <http://l.example/1> s:text "calm" . <http://p.example/1> ex:sailsOn <boat/a> .

- name: type-scoped contexts, keyword aliases and value objects
  run: both
  args: [-c, things]
  context: |
    {"@version": 1.1, "@base": "http://example.org/api/", "@vocab": "http://example.org/vocab/", "_id": "@id", "is": "@type",
      "Person": {"@context": {"name": "http://xmlns.com/foaf/0.1/name"}}, "home": {"@type": "@id"}}
  documents:
    things: |
      {"_id": "a", "is": "Person", "name": "Jo", "boat": {"name": "Ada"}, "home": {"@value": "none"}, "said": {"@value": "hei", "@language": "no"}, "n": {"@list": [1, 2]}}
  rdf: |
    <a> a ex:Person ; foaf:name "Jo" ; ex:boat [ ex:name "Ada" ] ; ex:home "none" ; ex:said "hei"@no ; ex:n (1 2) .

- name: a context keeps BSON values whole, where jsonld.toRDF would not
  run: both
  args: [-c, t]
  context: &plain |
    {"@vocab": "http://example.org/vocab/"}
  documents:
    t: |
      {"_id": 7, "tiny": 1e-7, "sum": 0.30000000000000004, "nan": {"$numberDouble": "NaN"}, "at": {"$date": "2020-01-01T00:00:00Z"}, "id": {"$oid": "507f1f77bcf86cd799439011"}}
  rdf: |
    <t/int:7> ex:tiny 1e-7 ; ex:sum 0.30000000000000004e0 ; ex:nan "NaN"^^xsd:double ; ex:at "2020-01-01T00:00:00Z"^^xsd:dateTime ;
      ex:id "507f1f77bcf86cd799439011"^^<urn:mjld:objectId> .

- name: so does the fallback, whose blank nodes stay apart between documents
  run: dump
  context: *plain
  documents:
    t: |
      {"_id": "a", "@included": [{"tiny": 1e-7, "inf": {"$numberDouble": "Infinity"}, "at": {"$date": "2020-01-01T00:00:00Z"}}]}
      {"_id": "b", "@included": [{"tiny": 2}]}
  rdf: |
    [] ex:tiny 1e-7 ; ex:inf "INF"^^xsd:double ; ex:at "2020-01-01T00:00:00Z"^^xsd:dateTime . [] ex:tiny 2 .
  says: [JSON-LD processor]

- name: a key with a space is an error under a context, not a gap
  run: dump
  context: *plain
  documents:
    t: |
      {"_id": "a", "two words": 1}
  exit: 1
  says: [two words]

- name: a list, a bag and repeated triples all load as an array, even of one
  run: load
  ordered: true
  model: &lists |
    T: {v: [String], ring: [[Int32]], day: Date, on: Boolean}
  rdf: |
    <t/1> s:v ("b" "a") ; s:ring ((1 2) (3)) . <t/2> s:v [ a rdf:Bag ; rdf:_2 "y" ; rdf:_1 "x" ] ; s:day "2020-02-29"^^xsd:date .
    <t/3> s:v "q", "p", "q" ; s:on "true" . <t/4> s:v "one" .
  documents:
    T: |
      {"_id": "1", "v": ["b", "a"], "ring": [[1, 2], [3]]}
      {"_id": "2", "v": ["x", "y"], "day": {"$date": "2020-02-29T00:00:00Z"}}
      {"_id": "3", "v": ["q", "p"], "on": true}
      {"_id": "4", "v": ["one"]}

- name: what a set cannot hold, and what does not fit its type, is counted
  run: dump
  model: *lists
  documents:
    T: |
      {"_id": "1", "v": ["a", "a", null], "day": "soon"}
      {"_id": "2", "v": []}
  rdf: |
    <t/1> a s:T ; s:v "a" ; s:day "soon" . <t/2> a s:T .
  says: [Repeats, Nulls, Empty, 'T.day: 1']

- name: what cannot be cast is a data error
  run: load
  model: *lists
  rdf: |
    <t/1> s:day "2021-02-29" .
  exit: 1
  says: [t/1, day, Date]

- name: each rule rejects
  run: load
  args: [--on-error, skip]
  model: |
    T: {n: {type: Number, min: 1, max: 5}, code: {type: String, match: '^[A-Z]+$'}, sum: {type: String, validate: MD5}}
  rdf: |
    <t/ok> s:n 5 ; s:code "A" . <t/low> s:n 0 . <t/high> s:n 5.5 . <t/code> s:code "a" . <t/sum> s:sum "0" .
  documents:
    T: |
      {"_id": "ok", "n": 5, "code": "A"}
  exit: 3
  says: [t/low, t/high, t/code, t/sum]

- name: a fault in the model names its line and key
  run: dump
  model: |
    Note:
      text: {type: Strng}
  exit: 2
  says: ['model.yaml, line 2', text, String]

- name: keys that MongoDB takes as equal are refused before any write
  run: load
  rdf: |
    <t/a> a s:t . <t/int:7> a s:t . <t/long:7> a s:t .
  exit: 1
  says: ['t/int:7', 't/long:7']

- name: insert passes over the same document, and refuses to change one
  run: load
  args: [--mode, insert, --on-error, skip]
  before: &two
    t: |
      {"_id": "a", "v": 1, "w": 2}
      {"_id": "b", "v": 1}
  rdf: |
    <t/a> s:w 2 ; s:v 1 . <t/b> s:v 2 .
  exit: 3
  says: [t/b, 1 unchanged]

- name: a dry run writes nothing
  run: load
  args: [--dry-run, --drop]
  before: *two
  rdf: |
    <t/c> s:v 1 ; owl:sameAs ex:c .
  says: [Dry run, 'takes <http://example.org/vocab/c>']

- name: merge reads no key as an operator or a path
  run: load
  before:
    t: |
      {"_id": "a", "x": {"y": 1}}
  rdf: |
    <t/a> <http://example.org/schema/x.y> "$x" ; <http://example.org/schema/%24inc> [ s:n 1 ] .
  documents:
    t: |
      {"_id": "a", "x": {"y": 1}, "x.y": "$x", "$inc": {"n": 1}}

- name: two fields on one property are told apart by their classes
  run: both
  model: |
    t:
      billing: {'@context': schema:address, '@class': schema:Place, fields: {city: String}}
      shipping: {'@context': schema:address, '@class': schema:Residence, fields: {city: String}}
  documents:
    t: |
      {"_id": "a", "billing": {"city": "Oban"}, "shipping": {"city": "Mull"}}
  rdf: |
    <t/a> a s:t ; schema:address [ a schema:Residence ; s:city "Mull" ], [ a schema:Place ; s:city "Oban" ] .

- name: an alias that two fields share does not move their values
  run: both
  dump-args: [--property-iris, all]
  model: |
    t:
      name: {'@context': {'@id': schema:name, owl:sameAs: foaf:name}, type: String}
      nick: {'@context': {'@id': foaf:nick, owl:sameAs: foaf:name}, type: String}
  documents:
    t: |
      {"_id": "a", "name": "Ines", "nick": "I"}
  rdf: |
    <t/a> a s:t ; foaf:name "I", "Ines" ; schema:name "Ines" ; s:name "Ines" ; foaf:nick "I" ; s:nick "I" .

- name: two fields that nothing tells apart get a warning on load
  run: load
  model: |
    t:
      phone: {'@context': schema:telephone, type: String}
      mobile: {'@context': schema:telephone, type: String}
  rdf: |
    <t/a> schema:telephone "1" .
  documents:
    t: |
      {"_id": "a", "phone": "1"}
  says: [t.mobile, phone has the same property]

- name: a map that is indexed by a property
  run: both
  args: [-c, t]
  context: &maps |
    {"@vocab": "http://schema.org/", "name": {"@container": "@language"}, "about": {"@container": "@index"},
     "offers": {"@container": "@index", "@index": "areaServed"}}
  documents:
    t: |
      {"_id": "a", "offers": {"eu": {"price": 1}, "us": {"price": 2}}}
  rdf: |
    <t/a> schema:offers [ schema:areaServed "eu" ; schema:price 1 ], [ schema:areaServed "us" ; schema:price 2 ] .

- name: maps that say what is stored change nothing, though their keys are lost or in another case
  run: load
  args: [-c, t]
  context: *maps
  before:
    t: |
      {"_id": "a", "name": {"de-AT": "x"}, "about": {"first": "p", "second": "q"}}
  rdf: |
    <t/a> schema:name "x"@de-at ; schema:about "q", "p" .

- name: a stored document's own context is not mixed with whole IRIs
  run: load
  args: [-c, t, --embedded-context]
  before:
    t: |
      {"_id": "a", "@context": {"n": "http://schema.org/name"}, "n": "Old"}
  rdf: |
    <t/a> schema:name "New" .
  exit: 1
  says: [t/a, --mode replace]

- name: a model refuses a map that is indexed by a property
  run: dump
  model: |
    t:
      offers: {'@context': {'@container': '@index', '@index': 'schema:areaServed'}, type: Object}
  documents:
    t: |
      {"_id": "a"}
  exit: 2
  says: [line 2, t.offers, --context]
