# Settings for openapi-generator.
generatorName: python
globalProperties:
  splitOperationsByContentType: true
additionalProperties:
  packageName: lifehedge
