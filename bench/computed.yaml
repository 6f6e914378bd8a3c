'@version': 3
Theater:
  '@collection': theaters
  '@context': schema:MovieTheater
  _id: ObjectId
  theaterId: { '@context': schema:identifier, type: Int32 }
  location:
    '@context': schema:location
    fields:
      address:
        '@context': schema:address
        fields:
          street1: { '@context': schema:streetAddress, type: String }
          street2: String
          city: { '@context': schema:addressLocality, type: String }
          state: { '@context': schema:addressRegion, type: String }
          zipcode: { '@context': schema:postalCode, type: String }
      geo:
        '@context': schema:geo
        fields: { type: String, coordinates: [Double] }
  fee: { '@context': schema:priceRange, type: Double, '@value': '{= round(theaterId * 1.19 / 7, 2)}' }
  page: { '@context': schema:url, type: String, '@value': '{= slug(location.address.street1)}', '@iri': 'page/{.}' }
