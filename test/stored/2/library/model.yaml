'@version': 2
'@strict': true
'@base': https://library.example
'@ns': {ex: 'https://library.example/vocab/'}
'@context': {'@id': 'https://library.example/schema', dc:description: A lending library}
'@null': [N/A]
'@types':
  Note:
    fields:
      text: {'@context': schema:text, type: String}
      replies: {'@context': schema:comment, type: [Note]}

Author:
  '@collection': authors
  '@iri': 'author/{code}'
  '@where': {isDraft: {$ne: true}}
  '@context': {'@id': schema:Person, owl:equivalentClass: foaf:Person}
  _id: Int32
  code: {type: String, required: true, unique: true, match: '^[a-z]+$'}
  name: {'@context': schema:name, type: String, '@languages': [en, '']}
  born: {'@context': schema:birthDate, type: String, '@format': dd/MM/yyyy}
  living: {'@context': ex:living, type: String, '@format': 'Y|N'}
  site: {'@context': schema:url, type: IRI}
  city: {'@context': ex:city, type: String, '@path': contact.city}
  salary: {type: Int32, select: false}

Branch:
  '@collection': branches
  '@context': schema:Library
  _id: String
  location: {'@context': schema:geo, type: GeoJSON}
  address:
    '@context': schema:address
    '@path': .
    '@class': schema:PostalAddress
    fields:
      street: {'@context': schema:streetAddress, type: String}
  hours: {'@context': ex:hours, type: Object, of: String}

Work:
  '@collection': works
  '@iri': 'work/{year}/{_id}'
  '@where': {shelved: true}
  '@context': schema:CreativeWork
  '@class': ex:Holding
  _id: Int32
  year: {'@context': schema:copyrightYear, type: Int32, min: 1400}
  title: {'@context': {'@id': schema:name, '@container': '@language'}, type: String}
  blurb: {'@context': {'@id': schema:description, '@language': '{lang}'}, type: String}
  author: {'@context': schema:author, ref: Author, foreignField: _id}
  keeper: {'@context': ex:keeper, refOne: [Author, Branch], refPath: keeperClass}
  genres: {'@context': schema:genre, type: String, '@separator': ', ', '@iri': 'genre/{.}', '@label': rdfs:label}
  state: {'@context': ex:state, type: String, '@values': {in: ex:OnShelf, out: ex:OnLoan}}
  source: {'@context': ex:source, '@value': catalogue}
  price: {'@context': schema:price, type: Decimal128}
  added: {'@context': {'@id': schema:dateCreated, '@type': xsd:date}, type: Date}
  shelves: {'@context': {'@id': ex:shelves, '@container': '@list'}, type: [String]}
  notes: {'@context': ex:note, type: [Note]}
  chapters:
    '@context': schema:hasPart
    '@iri': 'chapter/{../_id}/{#}'
    type: [Object]
    fields:
      heading: {'@context': schema:headline, type: String}
      position: {'@context': schema:position, type: Int32, '@value': '{#}'}
  copies:
    '@context': schema:workExample
    '@where': {lost: {$ne: true}}
    type: [Object]
    fields:
      barcode: {'@context': schema:identifier, type: String}
    '@variants':
      - {'@where': {form: print}, '@class': schema:Book, fields: {pages: {'@context': schema:numberOfPages, type: Int32}}}
      - {'@where': {form: audio}, '@class': schema:Audiobook, fields: {minutes: {'@context': ex:minutes, type: Double}}}

Map:
  '@extends': Work
  '@where': {kind: map}
  '@context': schema:Map
  scale: {'@context': ex:scale, type: Long}
