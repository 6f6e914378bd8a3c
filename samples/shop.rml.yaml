# The customers of the sample shop, in YARRRML.
mappings:
  customers:
    sources:
      - [customers.json~jsonpath, '$[*]']
    s: https://shop.example/api/customer/$(_id)
    po:
      - [a, schema:Person]
      - [schema:name, $(name)]
