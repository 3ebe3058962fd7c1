# A geostationary satellite covers two islands with one beam, and keeps out of a neighbour. The islands are invented.
name: contoured
frequency: 12 GHz
reflector: {diameter: 2.2 m, focal_length: 2.6 m, offset: 1.6 m}
feed:
  element: {model: cosine, exponent: 2.5}
  polarization: lhcp
  array: {layout: hexagonal, rings: 3, spacing: 1.1 lambda}
  amplifier: {power: 5 W, back_off_db: 2, loss_db: 1}
orbit: {longitude_deg: -20, aim: {longitude_deg: -29, latitude_deg: 29.5}}
sweep:
  defocus: [0 mm, 150 mm, 300 mm, 450 mm]
synthesis:
  - name: most_gain
    method: shaped
    region: islands.geojson
    keep_out: [{region: neighbour.geojson, depth_db: -25}]
    pointing_error_deg: 0.1
  - {method: for_goal}   # the highest EIRP over the same region, within the goal's limit
goal:
  limits: {sidelobe_db: {max: -10}}
