"""Small grids in other tools' formats."""

import json

from battopf.grid.reader import parse_case

RAW = """\
0, 100.0, 33, 0, 0, 60.0 / a comment
A title

10,'NORTH',230.0,3,1,1,1,1.0,0.0,1.1,0.9,1.1,0.9
20,'S/T <b>',230.0,2,1,1,1,1.0,0.0,1.1,0.9,1.1,0.9
30,'TOWN',115.0,1,2,1,1,1.0,0.0,1.1,0.9,1.1,0.9
40,'TERTIARY',13.8,1,2,1,1,1.0,0.0,1.1,0.9,1.1,0.9
0 / END OF BUS DATA, BEGIN LOAD DATA
30,'1',1,1,1,100,10,5,1,3,-2,1,1,0
30,'2',0,1,1,50,10,0,0,0,0,1,1,0
0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA
30,'1',1,1.0,5.0
0 / END OF FIXED SHUNT DATA, BEGIN GENERATOR DATA
10,'2 ',60,0,99,-99,1.0,0,100,0,1,0,0,1,1,100,80,0,1,1
10,'1 ',0,0,99,-99,1.0,0,100,0,1,0,0,1,0,100,200,0,1,1
20,'G1',50,0,99,-99,1.0,0,100,0,1,0,0,1,1,100,200,10,1,1
0 / END OF GENERATOR DATA, BEGIN BRANCH DATA
10,20,'2',0.01,0.1,0.02,100,110,120,0,0,0,0,1,1,0,1,1
10,-20,'1',0.01,0.2,0.02,100,110,120,0,0,0,0,1,1,0,1,1
20,10,'BL',0.01,0.1,0.02,100,110,120,0,0,0,0,0,1,0,1,1
0 / END OF BRANCH DATA, BEGIN TRANSFORMER DATA
10,30,0,'T1',2,2,1,0,0,2,'SHIFTER',1,1,1
0.0,0.1,200
253,230,3,100,110,120,0,0,1.1,0.9,1.1,0.9,33,1,0,0
115,115
20,30,40,'W',1,2,1,0,0,2,'BIG',1,1,1
0.0,0.1,200,0.0,0.2,50,0.0,0.2,50,1.0,0.0
1.0,230,0,100,110,120,0,0,1.1,0.9,1.1,0.9,33,0,0,0
1.0,115,0,90,0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0
1.0,13.8,0,50,0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0
0 / END OF TRANSFORMER DATA, BEGIN AREA DATA
0 / END OF AREA DATA, BEGIN TWO-TERMINAL DC DATA
'LINK',2,5.0,20,500,0.0,0.0,0.0,I,0.0,20,1.0
10,1,25.0,15.0,0,0,345,1.0,1.0,1.5,0.51,0.00625,0,0,0,'1',0.0
30,1,25.0,15.0,0,0,345,1.0,1.0,1.5,0.51,0.00625,0,0,0,'1',0.0
0 / END OF TWO-TERMINAL DC DATA, BEGIN VOLTAGE SOURCE CONVERTER DATA
0 / END OF VOLTAGE SOURCE CONVERTER DATA, BEGIN IMPEDANCE CORRECTION DATA
1,-30,2.0,0,1.0,30,2.0
0 / END OF IMPEDANCE CORRECTION DATA, BEGIN MULTI-TERMINAL DC DATA
0 / END OF MULTI-TERMINAL DC DATA, BEGIN MULTI-SECTION LINE DATA
0 / END OF MULTI-SECTION LINE DATA, BEGIN ZONE DATA
0 / END OF ZONE DATA, BEGIN INTER-AREA TRANSFER DATA
0 / END OF INTER-AREA TRANSFER DATA, BEGIN OWNER DATA
0 / END OF OWNER DATA, BEGIN FACTS CONTROL DEVICE DATA
0 / END OF FACTS CONTROL DEVICE DATA, BEGIN SWITCHED SHUNT DATA
0 / END OF SWITCHED SHUNT DATA
Q
"""

PYPSA = {
    "buses": "name,v_nom\nNorth,200.0\nSouth-East,200.0\n7,200.0\nLow,100.0",
    "line_types": "name,f_nom,r_per_length,x_per_length,c_per_length\nwire,50,0.1,0.4,10",
    "lines": "name,bus0,bus1,type,x,s_nom,s_max_pu,active,length,num_parallel\n"
    "a,North,South-East,,40.0,100.0,0.7,True,0,1\nb,North,7,wire,0,500.0,1,True,100.0,2\n"
    "c,7,South-East,,20.0,500.0,1,True,0,1\nd,7,South-East,,20.0,500.0,1,False,0,1",
    "transformers": "name,bus0,bus1,x,s_nom,tap_ratio,tap_side\nt,South-East,Low,0.1,400.0,1.05,1",
    "generators": "name,bus,p_nom,p_min_pu,marginal_cost\ncoal,North,400.0,0.1,10.0\ngas,Low,400.0,0.0,50.0",
    "loads": "name,bus,p_set\ntown,Low,300.0",
    "links": "name,bus0,bus1,efficiency,p_nom\ncable,North,Low,0.95,20.0",
}


def pandapower_text(**changes):
    def bus(kv, name):
        return {"name": name, "vn_kv": kv, "in_service": True}

    def line(start, end):
        wire = {"r_ohm_per_km": 0.1, "x_ohm_per_km": 0.4, "c_nf_per_km": 0, "max_i_ka": 1, "length_km": 100}
        return {"from_bus": start, "to_bus": end, "parallel": 1, "df": 1, "in_service": True} | wire

    def switch(at, element, kind, closed):
        return {"bus": at, "element": element, "et": kind, "closed": closed}

    three_windings = {"name": "Big", "hv_bus": 5, "mv_bus": 3, "lv_bus": 9, "in_service": True}
    for side, kv, mva, percent in (("hv", 200, 200, 10), ("mv", 100, 100, 10), ("lv", 20, 50, 12.5)):
        three_windings |= {f"vn_{side}_kv": kv, f"sn_{side}_mva": mva, f"vk_{side}_percent": percent}
    tables = {
        "bus": {
            0: bus(200, "North"),
            5: bus(200, "South"),
            3: bus(100, "Town"),
            9: bus(20, ""),
            2: bus(100, ""),
        },
        "line": {0: line(0, 5) | {"parallel": 2, "df": 0.8, "max_loading_percent": 50}, 4: line(0, 5)},
        "trafo3w": {0: three_windings},
        "switch": {0: switch(5, 4, "l", False), 1: switch(3, 2, "b", True), 2: switch(2, 3, "b", True)},
        "load": {0: {"bus": 2, "p_mw": 100, "q_mvar": 0, "scaling": 0.9, "in_service": True}},
        "ward": {0: {"bus": 9, "ps_mw": 4, "qs_mvar": 0, "pz_mw": 1, "qz_mvar": 0, "in_service": True}},
        "ext_grid": {0: {"bus": 0, "vm_pu": 1, "in_service": True}},
        "gen": {7: {"bus": 3, "p_mw": 30, "vm_pu": 1, "min_p_mw": 5, "max_p_mw": 60, "in_service": True}},
        "sgen": {0: {"bus": 9, "p_mw": 7, "q_mvar": 0, "scaling": 2, "max_p_mw": 50, "in_service": True}},
        "poly_cost": {
            0: {"element": 0, "et": "ext_grid", "cp1_eur_per_mw": 30},
            1: {"element": 7, "et": "gen", "cp1_eur_per_mw": 10},
        },
    } | changes
    frames = {}
    for name, rows in tables.items():
        columns = list({column: None for row in rows.values() for column in row})
        data = [[row.get(column) for column in columns] for row in rows.values()]
        split = json.dumps({"columns": columns, "index": list(rows), "data": data})
        frames[name] = {
            "_module": "pandas.core.frame",
            "_class": "DataFrame",
            "_object": split,
            "orient": "split",
        }
    net = frames | {"sn_mva": 100, "f_hz": 50}
    return json.dumps({"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": net})


def read(folder, text, name="grid.raw"):
    (folder / name).write_text(text)
    return parse_case(folder / name)


def pypsa_folder(folder, **changes):
    (folder / "net").mkdir(exist_ok=True)
    for name, text in (PYPSA | changes).items():
        (folder / "net" / f"{name}.csv").write_text(text + "\n")
    return folder / "net"
