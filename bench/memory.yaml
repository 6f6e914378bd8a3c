'@version': 2
'@base': https://shop.example
Product:
  '@collection': products
  group: String
Offer:
  '@collection': offers
  products: { refMany: Product, foreignField: group }
Page:
  '@collection': pages
  text: String
