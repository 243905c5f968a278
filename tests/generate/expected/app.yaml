## A small service.
##
## A line with no space after its # shows a default. One with a space is a blank or an example.
## To set a value, remove the # and any space after it.

## Port to listen on.
##
## Ports below 1024 need root.
## Integer, at least 1024. A change needs a restart. Variable: APP_PORT.
#port: 8080

## How much to log.
## - debug: Everything.
## One of debug, info, warn. Variable: APP_LEVEL.
#level: info

## Required. Text, length at least 4. Secret. Variable: STRIPE_KEY.
# api_key:

## The main database.
db:
  ## Required. Text, a URL with the scheme postgres. Variable: APP_DB__URL.
  # url: postgres://db/app

  ## Integer, at least 1 and less than 100. Variable: APP_DB__MAX_CONNS.
  #max_conns: 10

  ## Duration. Variable: APP_DB__TIMEOUT.
  #timeout: 30s

## Serve HTTPS.
## Not used unless one of its settings is set.
# tls:
  ## Required. Path. Variable: APP_TLS__CERT.
  # cert:

  ## Boolean. Default: true. Variable: APP_TLS__VERIFY.
  # verify: true

## List of tables. Variable: APP_REGIONS.
# regions:
  # -
    ## Required. Text, matching ^[a-z]+-\d$. Variable: APP_REGIONS__0__NAME.
    # name:

    ## Number. Default: 1.5. Variable: APP_REGIONS__0__WEIGHT.
    # weight: 1.5
