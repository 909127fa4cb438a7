# Settings for openapi-generator.
generatorName: csharp
globalProperties:
  splitOperationsByContentType: true
additionalProperties:
  packageName: Lifehedge
