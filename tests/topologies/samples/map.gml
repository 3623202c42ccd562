Creator "x"
graph [ node [ id "a" label "None" ] node [ id "b" label "None" ]
        node [ id "Z&#252;rich" graphics [ x 1 ] ] edge [ source "a" target "b" weight 1.5 ]
        edge [ source "a" target "b" weight 9 ] edge [ source "a" target "a" weight 1 ]
        edge [ source "b" target "Zürich" weight 2 ]
        edge [ source "Zürich" target "a" weight 4 ] ]
