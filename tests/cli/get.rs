//! `fepflow get`, against a server on loopback. The services' tables are made up, in their own layouts.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::thread::JoinHandle;

use flate2::write::GzEncoder;

use crate::folder::{EXPRESSION, Folder, NETWORK, Said};

/// Answers one request with each of some responses, and gives the first lines of those requests.
struct Server {
    address: String,
    requests: JoinHandle<Vec<String>>,
}

impl Server {
    fn new(responses: Vec<Vec<u8>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = format!("http://{}", listener.local_addr().unwrap());
        let answer = move |response: Vec<u8>| {
            let (mut stream, _) = listener.accept().unwrap();
            let lines =
                BufReader::new(&stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty());
            let first = Vec::from_iter(lines).remove(0);
            stream.write_all(&response).unwrap();
            first
        };
        Self { address, requests: std::thread::spawn(|| responses.into_iter().map(answer).collect()) }
    }
}

fn response(status: &str, headers: &str, body: impl AsRef<[u8]>) -> Vec<u8> {
    let length = body.as_ref().len();
    let head = format!("HTTP/1.1 {status}\r\n{headers}Content-Length: {length}\r\nConnection: close\r\n\r\n");
    [head.as_bytes(), body.as_ref()].concat()
}

fn ok(body: impl AsRef<[u8]>) -> Vec<u8> {
    response("200 OK", "", body)
}

/// The address of a port that nothing listens on.
fn closed() -> String {
    format!("http://{}", TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap())
}

fn collectri() -> String {
    let row = |row: &str| format!("{},ExTRI,CollecTRI:1,PMID\n", row.replace('\t', ","));
    "source,target,weight,resources,references,sign_decision\n".to_owned()
        + &String::from_iter(NETWORK.lines().skip(1).map(row))
}

fn gene_info() -> Vec<u8> {
    let mut packed = GzEncoder::new(Vec::new(), Default::default());
    writeln!(packed, "#tax_id\tGeneID\tSymbol\tLocusTag\tSynonyms\tdbXrefs\tdescription").unwrap();
    for gene in 1..=6 {
        writeln!(packed, "9606\t{gene}\tg{gene}\t-\t-\tMIM:1|Ensembl:ENSG0000000000{gene}\ta \"5' gene")
            .unwrap();
    }
    packed.finish().unwrap()
}

/// Runs a command with a cache of its own, and with every address sent to `mirror`.
fn run(folder: &Folder, mirror: &str, proxy: Option<&str>, words: &str) -> Said {
    let mut command = folder.command(words);
    for name in ["all_proxy", "http_proxy", "https_proxy", "no_proxy"] {
        command.env_remove(name).env_remove(name.to_uppercase());
    }
    command.envs(proxy.map(|proxy| ("http_proxy", proxy)));
    let output =
        command.env("FEPFLOW_CACHE", folder.path("cache")).env("FEPFLOW_MIRROR", mirror).output().unwrap();
    Said(
        String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into(),
        output.status.code().unwrap(),
    )
}

fn served(folder: &Folder, words: &str, responses: Vec<Vec<u8>>) -> Said {
    run(folder, &Server::new(responses).address, None, words)
}

fn offline(folder: &Folder, words: &str) -> Said {
    run(folder, &closed(), None, words)
}

fn cache(folder: &Folder) -> BTreeMap<String, String> {
    let files = std::fs::read_dir(folder.path("cache")).into_iter().flatten().map(Result::unwrap);
    files
        .map(|file| (file.file_name().into_string().unwrap(), std::fs::read_to_string(file.path()).unwrap()))
        .collect()
}

const FIT: &str = "fit --expression ensembl.tsv --network collectri --id-map ids --out out";

#[test]
fn two_commands_lead_from_ensembl_ids_to_a_fit_that_records_its_network() {
    let folder = Folder::new().with("ensembl.tsv", EXPRESSION.replace("\ng", "\nENSG0000000000"));
    offline(&folder, FIT).expect(74, &["has not been fetched", "fepflow get collectri"]);
    offline(&folder, "get").expect(0, &["not fetched: fepflow get dorothea --organism rat"]);
    assert!(cache(&folder).is_empty());

    let server = Server::new(vec![ok(collectri()), ok(gene_info())]);
    run(&folder, &server.address, None, "get collectri ids")
        .expect(0, &["Licence", "gkad841", "--id-map ids"]);
    let requests = server.requests.join().unwrap();
    assert!(requests[0].starts_with("GET /records/8192729/files/CollecTRI_regulons.csv?download=1 "));
    assert!(requests[1].contains("/Mammalia/Homo_sapiens.gene_info.gz "));
    offline(&folder, "get collectri").expect(0, &["in the cache already"]);

    offline(&folder, FIT).expect(0, &["Matched 6 of 6 genes"]);
    let result = folder.read("out/result.h5");
    assert!(
        result.scalar::<String>("@matched").unwrap().contains("CollecTRI for human, version 2.0 (SHA-256 ")
    );
    assert!(result.scalar::<String>("@input_hashes").unwrap().contains("collectri-human.tsv"));
    assert_eq!(result.slice::<i64>("edge_sign").unwrap(), [1, 1, 1, -1, -1, -1]);
}

#[test]
fn a_failed_download_leaves_the_cache_whole_and_says_how_to_fetch_it_by_hand() {
    let folder = Folder::new();
    served(&folder, "get collectri", vec![ok(collectri())]).expect(0, &[]);
    let before = cache(&folder);
    let whole = ok(collectri());
    let last_row = collectri().lines().last().unwrap().len() + 1;
    let unmeasured = format!("HTTP/1.1 200 OK\r\n\r\n{}", &collectri()[..collectri().len() - 3]);
    let busy = response("429 Too Many Requests", "Retry-After: 0\r\n", "");
    let again = "get collectri --update";
    for (responses, cause) in [
        (vec![whole[..whole.len() - last_row].to_vec()], "cut short"),
        (vec![unmeasured.into()], "cut short"),
        (vec![busy.clone(), busy.clone(), busy], "429"),
        (vec![response("429 Too Many Requests", "Retry-After: 86400\r\n", "")], "429"),
        (vec![response("503 Service Unavailable", "", "<html>down</html>")], "503"),
        (vec![ok("<!DOCTYPE html>\n<html>Please log in</html>\n")], "web page"),
        (vec![ok(collectri().replace("target", "gene"))], "no column `target`"),
        (vec![ok("Something is not entirely good:\n")], "Something is not"),
    ] {
        served(&folder, again, responses).expect(74, &[cause, "https://zenodo.org/records/", "--from FILE"]);
        assert_eq!(cache(&folder), before, "{cause}");
    }
    offline(&folder, again).expect(74, &["no answer", "--from FILE"]);
    let cut = gene_info()[..gene_info().len() - 6].to_vec();
    served(&folder, "get ids", vec![ok(cut)]).expect(74, &["cut short", "gene_info.gz"]);
    assert_eq!(cache(&folder), before);

    let by_hand = Folder::new().with("saved.csv", collectri());
    offline(&by_hand, "get collectri --organism human --from saved.csv").expect(0, &[]);
    assert_eq!(cache(&by_hand), before);
}

#[test]
fn a_redirect_is_followed_a_busy_server_is_waited_for_and_a_proxy_is_used() {
    let folder = Folder::new();
    let busy = response("429 Too Many Requests", "Retry-After: 0\r\n", "");
    let moved = response("302 Found", "Location: /elsewhere\r\n", "");
    let server = Server::new(vec![busy, moved, ok(collectri())]);
    run(&folder, &server.address, None, "get collectri").expect(0, &["busy"]);
    assert!(server.requests.join().unwrap()[2].starts_with("GET /elsewhere "));

    let (proxy, mirror) = (Server::new(vec![response("403 Forbidden", "", "")]), closed());
    run(&folder, &mirror, Some(&proxy.address), "get ids").expect(74, &["403"]);
    assert!(proxy.requests.join().unwrap()[0].contains(mirror.trim_start_matches("http://")));
}

#[test]
fn a_changed_file_is_told_of_and_the_earlier_one_is_kept() {
    let folder = Folder::new();
    served(&folder, "get collectri", vec![ok(collectri())]).expect(0, &[]);
    let first = cache(&folder)["collectri-human.tsv"].clone();
    served(&folder, "get collectri --update", vec![ok(collectri())]).expect(0, &["the same as the copy"]);
    served(&folder, "get collectri --update", vec![ok(collectri().replace("g6", "g7"))])
        .expect(0, &["differs"]);
    let files = cache(&folder);
    assert!(
        files.len() == 2
            && files.values().any(|text| *text == first)
            && files["collectri-human.tsv"].contains("g7")
    );

    let folder = folder.with("cache/collectri-human.tsv", first.replace("g5", "g8"));
    offline(&folder, "check --expression e.tsv --network collectri")
        .expect(0, &["changed since it was fetched"]);
    served(&folder, "get collectri", vec![ok(collectri())]).expect(0, &[]);
    assert_eq!(cache(&folder)["collectri-human.tsv"], first);
}

#[test]
fn omnipaths_tables_keep_their_signs_grades_and_complexes() {
    let header = "source\ttarget\tsource_genesymbol\ttarget_genesymbol\tis_directed\tis_stimulation\tis_inhibition\t\
        consensus_direction\tconsensus_stimulation\tconsensus_inhibition";
    let table = |column: &str, [better, worse]: [&str; 2]| {
        ok(format!(
            "{header}\t{column}\nCOMPLEX:P1_P2\tQ1\tFos_Jun\tg1\tTrue\tTrue\tFalse\tTrue\tTrue\tFalse\t{better}\n\
             COMPLEX:P1_P3\tQ1\tFos_Jund\tg1\tTrue\tTrue\tFalse\tTrue\tTrue\tFalse\t{better}\n\
             P4\tQ4\tRest\tg4\tTrue\tTrue\tTrue\tTrue\tFalse\tTrue\t{worse}\n"
        ))
    };
    let folder = Folder::new();
    let server =
        Server::new(vec![table("references", ["X:1;X:2", ""]), table("dorothea_level", ["A;D", "C"])]);
    run(&folder, &server.address, None, "get collectri dorothea --organism mouse").expect(0, &[]);
    assert!(server.requests.join().unwrap().iter().all(|request| request.contains("organisms=10090")));
    offline(&folder, "fit --expression e.tsv --network collectri --network dorothea --out out")
        .expect(0, &[]);
    let result = folder.read("out/result.h5");
    assert_eq!(result.slice::<String>("edge_tf").unwrap(), ["AP1", "Rest"]);
    assert_eq!(result.slice::<i64>("edge_sign").unwrap(), [1, -1]);
    assert_eq!(
        result.slice::<String>("edge_sources").unwrap()[0],
        "collectri-mouse (references 2); dorothea-mouse (A)"
    );

    served(&folder, "get collectri", vec![ok(collectri())]).expect(0, &["--network collectri-human"]);
    offline(&folder, "check --expression e.tsv --network collectri")
        .expect(2, &["collectri-human or collectri-mouse"]);
    offline(&folder, "check --expression e.tsv --network collectri-human").expect(0, &["6 of 6 edges"]);
}
