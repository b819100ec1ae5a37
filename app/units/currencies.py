_CODES = "EUR USD GBP JPY CHF CNY INR CAD AUD NZD SEK NOK DKK PLN CZK BRL MXN IDR"
CURRENCIES = {"€": "EUR", "$": "USD", "US$": "USD", "£": "GBP", "¥": "JPY", "₹": "INR", "R$": "BRL", "ZŁ": "PLN"}
CURRENCIES |= {code: code for code in [*_CODES.split(), "KR"]}
