/* What the name of a field or a collection suggests. */

/** The words of a name, as in `passwordHash`, `api_key` or `SSN`. */
function wordsOf(name: string): string[] {
  return name
    .replace(/(\p{Ll}|\d)(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll})/gu, '$1$3 $2$4')
    .toLowerCase()
    .split(/[^\p{L}\d]+/u)
    .filter(Boolean);
}

const SECRETS: [RegExp, string][] = [
  [/password|passwd|passphrase|passcode|\b(pwd|pw|pass|salt|bcrypt|pin)\b|^hash$/, 'a password'],
  [
    /token\b|\b(tokens|jwt|otp|totp|session id|cookies?|authorization|(reset|recovery|verification|activation) codes?)\b/,
    'a token',
  ],
  [/secret(?!ar)|credential|\bcreds?\b|\b(api|access|private|signing|encryption|auth) ?keys?\b/, 'a secret key'],
  [/\b(ssn|cvv|cvc|iban|social security|credit ?card|card ?number)\b/, 'a private number'],
];

/** The kind of secret that a field's name suggests, such as "a password", or undefined if it suggests none. */
export function secretIn(name: string): string | undefined {
  const words = wordsOf(name).join(' ');
  return words.endsWith(' count') ? undefined : SECRETS.find(([pattern]) => pattern.test(words))?.[1];
}

const SECRET_TEXTS: [RegExp, string][] = [
  [/^\$(2[aby]|argon2\w+|scrypt|pbkdf2[\w-]*)\$/, 'a password hash'],
  [/^Bearer [\w.~+/=-]{16,}$|^eyJ[\w-]+\.eyJ[\w-]+\./, 'a token'],
  [/^-----BEGIN [A-Z ]*PRIVATE KEY/, 'a secret key'],
];

/** As `secretIn`, for a value under a harmless name. */
export function secretInText(text: string): string | undefined {
  return SECRET_TEXTS.find(([pattern]) => pattern.test(text))?.[1];
}

/** schema.org's terms, each with the usual names for it. */
const PROPERTIES = `
  name: name fullname title | givenName: firstname givenname given | familyName: lastname surname familyname
  alternateName: nickname alias username altspellings | email: email emailaddress mail | telephone: phone telephone phonenumber mobile
  birthDate: birthdate birthday dateofbirth dob | gender: gender | jobTitle: jobtitle | description: description summary bio
  url: url website homepage | image: image photo picture avatar imageurl | keywords: tags keywords | author: author
  address: address | streetAddress: street street1 streetaddress | addressLocality: city town | addressRegion: state province
  postalCode: zip zipcode postcode postalcode | addressCountry: country | location: location | geo: geo
  latitude: lat latitude | longitude: lng lon longitude | price: price | priceCurrency: currency | sku: sku | brand: brand
  category: category | color: color colour | isbn: isbn | inLanguage: language lang | ratingValue: rating | text: body text
  dateCreated: created createdat | dateModified: updated updatedat modified | datePublished: published publishedat
  startDate: start startdate | endDate: end enddate`;
const CLASSES = `
  Person: person user customer author employee member | Organization: organization company | Product: product | Order: order
  Event: event | Place: place location | Country: country | City: city | Book: book | Movie: movie | MovieTheater: theater
  Article: article post | Comment: comment | Review: review | Restaurant: restaurant | Invoice: invoice`;

function termsByName(table: string): Map<string, string> {
  const entries = table
    .trim()
    .split(/\s*[|\n]\s*/)
    .map((entry) => entry.split(/:? /));
  return new Map(
    entries.flatMap(([term, ...names]) => names.map((name): [string, string] => [name, `schema:${term}`])),
  );
}

const [PROPERTY_TERMS, CLASS_TERMS] = [PROPERTIES, CLASSES].map(termsByName);

export function suggestedProperty(key: string): string | undefined {
  return PROPERTY_TERMS.get(wordsOf(key).join(''));
}

export function suggestedClass(name: string): string | undefined {
  return wordsOf(name)
    .map((word) => CLASS_TERMS.get(word))
    .findLast(Boolean);
}

/** A class for a collection, as `OrderItem` for `order_items`. */
export function classNameOf(collection: string): string {
  const singular = (word: string): string =>
    ({ people: 'person', children: 'child', movies: 'movie', series: 'series', news: 'news' })[word as 'people'] ??
    word.replace(/(?<=..)ies$/, 'y').replace(/(?<=(x|ch|sh|ss))es$|(?<=..[^sui])s$/, '');
  const words = wordsOf(collection).map((word, index, all) =>
    index === all.length - 1 && word !== 'constructor' ? singular(word) : word,
  );
  const name = words.map((word) => word.replace(/^./u, (letter) => letter.toUpperCase())).join('');
  return /^\p{L}/u.test(name) ? name : `Collection${name}`;
}

/** Whether a name is one that people, Mongoose, Spring or MongoEngine give to the field that says what a document is. */
export function isDiscriminatorName(key: string): boolean {
  return /^(__t|_t|_cls|_class|_?(doc|document|record|entity|object)?_?(type|kind)|discriminator)$/i.test(key);
}

/** Whether a field's name says that it identifies something, as `sku`, `product_id` and `userId` do. */
export function isIdentifierName(name: string): boolean {
  return (
    /(^|[_-])(id|uuid|guid|sku|code|key|slug|isbn|number|no)$/i.test(name) || /[a-z](Id|ID|Code|Key|Number)$/.test(name)
  );
}
