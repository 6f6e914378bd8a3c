# Publishes countries-small.json, of github.com/ozlerhakan/mongodb-json-files, in schema.org's terms.
# The file's name is its collection's:  mjld dump --from countries-small.json -m countries.yaml -f turtle
'@version': 2
'@strict': true
'@base': https://countries.example
'@ns': {gn: 'http://www.geonames.org/ontology#'}

Country:
  '@collection': countries-small
  '@iri': 'https://countries.example/country/{cca3}'
  '@context': {'@id': schema:Country, owl:equivalentClass: 'http://dbpedia.org/ontology/Country'}
  cca3: {'@context': schema:identifier, type: String, match: '^[A-Z]{3}$', required: true, unique: true}
  cca2: {'@context': gn:countryCode, type: String}
  name:
    '@context': '@nest'
    fields:
      common: {'@context': {'@id': schema:name, owl:equivalentProperty: gn:name}, type: String, required: true}
      official: {'@context': gn:officialName, type: String}
  altSpellings: {'@context': schema:alternateName, type: [String]}
  borders: {'@context': {'@id': schema:geoTouches, owl:equivalentProperty: gn:neighbour}, refMany: Country}
  currency: {'@context': schema:currency, type: [String]}
  area: {'@context': {rdfs:comment: In square kilometres}, type: Number}
  capital: String
  region: String
  landlocked: Boolean
  latlng: [Number]
  languages: Object
