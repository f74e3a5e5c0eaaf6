import { PlauditButton } from './element.ts';

if (!customElements.get('plaudit-button')) customElements.define('plaudit-button', PlauditButton);
