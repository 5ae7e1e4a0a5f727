name: handbook
url: http://localhost:8080
hooks:
  before_switch:
    - { run: php wp-content/pages/publish.php, in: container }
