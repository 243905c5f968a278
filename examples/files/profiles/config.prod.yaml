host: shop.example.test
workers: 16
