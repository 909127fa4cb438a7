# Settings for openapi-generator.
generatorName: typescript-fetch
globalProperties:
  splitOperationsByContentType: true
additionalProperties:
  npmName: lifehedge
