'@version': 3
Order:
  '@collection': orders
  lines:
    type: [Object]
    '@key': sku
    fields: { sku: String, quantity: Int32 }
