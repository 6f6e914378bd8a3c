import { test } from 'node:test';
import { forMadeUp } from '../helpers/made-up-models.js';
import { graphComesBack, loadChangesNothing, nothingLeaks } from '../helpers/model-properties.js';

test('dump, load and dump give the same graph under a made-up model', () => forMadeUp({ runs: 15 }, graphComesBack));

test('what a model does not name is in no output and no message, however badly documents fit', () =>
  forMadeUp({ runs: 12, misfits: 0.2 }, nothingLeaks));

test('loading a dump into the files that it came from changes no byte, however badly documents fit', () =>
  forMadeUp({ runs: 15, misfits: 0.2 }, loadChangesNothing));
