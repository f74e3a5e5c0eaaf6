declare const SwaggerUIBundle: (options: object) => unknown;

SwaggerUIBundle({
  url: new URL('openapi.json', location.href).href,
  dom_id: '#reference',
  deepLinking: true,
  tryItOutEnabled: true,
  // By default the page would send the document's address to an online validator.
  validatorUrl: null,
});

export {};
