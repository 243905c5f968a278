host: localhost
public_url: https://${this.host}/
workers: 1
log_level: debug

profile:
  prod:
    log_level: warn
