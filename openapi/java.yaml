# Settings for openapi-generator.
generatorName: java
library: native
generateAliasAsModel: true
globalProperties:
  splitOperationsByContentType: true
additionalProperties:
  invokerPackage: lifehedge
  apiPackage: lifehedge.api
  modelPackage: lifehedge.model
  containerDefaultToNull: true
  openApiNullable: false
  supportUrlQuery: false
  useJakartaEe: true
