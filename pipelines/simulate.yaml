version: 1
description: Draws a study by the paper's protocol, and writes it with its truth. `fepflow simulate` runs it.

params:
  network: {help: A network to simulate on; by default one of the paper's size is generated.}

nodes:
  network: {use: load.network, when: "${network}", with: {path: "${network}"}}
  draw: {use: simulate.study, in: {network: network}}
  out: {use: export.study, in: {study: draw}}
