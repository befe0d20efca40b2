algo: { detour_rate: 0.0 }
