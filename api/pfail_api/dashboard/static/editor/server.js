// What the editor asks of the server.

import { request, toast } from "../api.js";

export const ask = async (what, body) => (await request(`/studies/new/${what}`, { body })).json();

/** An event's handler that tells the user if it fails. */
export const guarded = (action) => (event) => action(event).catch((error) => toast(error.message));
